//! The figures that `Metered` keeps. Sleeps give lower bounds on times, which
//! hold however slow the machine is.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use bench_harness::lock_api::{self, MutexGuard};
use bench_harness::{LockStats, Metered};

type Mutex<T> = lock_api::Mutex<Metered<parking_lot::RawMutex>, T>;

const PAUSE: Duration = Duration::from_millis(10);

#[test]
fn an_unused_lock_has_no_figures() {
    static UNUSED: Mutex<()> = Mutex::new(());
    let stats = Metered::stats_of(&UNUSED);
    assert_eq!(stats, LockStats::default());
    assert_eq!(stats.contended_share(), 0.0);
}

#[test]
fn holds_are_timed_however_they_begin_and_end() {
    let mutex = Mutex::new(());
    let guard = mutex.lock();
    thread::sleep(PAUSE);
    assert_eq!(Metered::stats_of(&mutex).max_hold, Duration::ZERO);
    MutexGuard::unlock_fair(guard);
    drop(mutex.try_lock().unwrap());
    drop(mutex.try_lock_for(Duration::MAX).unwrap());
    drop(mutex.try_lock_until(Instant::now()).unwrap());

    let stats = Metered::stats_of(&mutex);
    assert_eq!(
        (stats.acquisitions, stats.contended, stats.rejected),
        (4, 0, 0)
    );
    assert!(stats.max_hold >= PAUSE);
    assert!((PAUSE / 4..stats.max_hold).contains(&stats.mean_hold));
    assert_eq!(stats.max_wait, Duration::ZERO);
}

#[test]
fn failed_attempts_are_rejections_and_not_waits() {
    let mutex = Mutex::new(());
    let _guard = mutex.lock();
    assert!(mutex.is_locked());
    assert!(mutex.try_lock().is_none());
    assert!(mutex.try_lock_for(PAUSE).is_none());

    let stats = Metered::stats_of(&mutex);
    assert_eq!(
        (stats.acquisitions, stats.contended, stats.rejected),
        (1, 0, 2)
    );
    assert_eq!(stats.max_wait, Duration::ZERO);
}

#[test]
fn a_wait_is_timed() {
    // Nothing shows that the waiter has arrived, so repeat until it did in time.
    let stats = (0..1000).find_map(|_| {
        let mutex = Mutex::new(());
        let (started, start) = mpsc::channel();
        thread::scope(|scope| {
            let _guard = mutex.lock();
            scope.spawn(|| {
                started.send(()).unwrap();
                drop(mutex.lock());
            });
            start.recv().unwrap();
            thread::sleep(2 * PAUSE);
        });
        Some(Metered::stats_of(&mutex)).filter(|stats| stats.max_wait >= PAUSE)
    });
    let stats = stats.expect("no wait was ever recorded");
    assert_eq!(stats.contended_share(), 0.5);
    assert_eq!(stats.mean_wait, stats.max_wait);
}

#[test]
fn no_acquisition_goes_uncounted_under_contention() {
    let mutex = Mutex::new(0);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..5000).for_each(|_| *mutex.lock() += 1));
        }
    });
    assert_eq!(Metered::stats_of(&mutex).acquisitions, 20_000);
    assert_eq!(mutex.into_inner(), 20_000);
}
