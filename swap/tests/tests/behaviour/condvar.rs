//! 0.12's `Condvar`.

use lock_tests::probe::{Waiter, Waiting::Sleeps, wait_until};
use lock_tests::process::{expect_panic, isolated};
use std::thread;
use std::time::{Duration, Instant};
use v12::{Condvar, Mutex, MutexGuard};

const HOUR: Duration = Duration::from_secs(3600);

/// The data counts the waiters, and is zero when they may go.
type Wait = fn(&Condvar, &mut MutexGuard<'_, usize>);

const WAITS: [Wait; 8] = [
    |it, guard| it.wait(guard),
    |it, guard| assert!(!it.wait_for(guard, HOUR).timed_out()),
    |it, guard| assert!(!it.wait_for(guard, Duration::MAX).timed_out()),
    |it, guard| assert!(!it.wait_until(guard, Instant::now() + HOUR).timed_out()),
    |it, guard| it.wait_while(guard, |n| *n > 0),
    |it, guard| assert!(!it.wait_while_for(guard, |n| *n > 0, HOUR).timed_out()),
    |it, guard| assert!(!(it.wait_while_for(guard, |n| *n > 0, Duration::MAX)).timed_out()),
    |it, guard| {
        let result = it.wait_while_until(guard, |n| *n > 0, Instant::now() + HOUR);
        assert!(!result.timed_out());
    },
];

#[test]
fn every_wait_releases_the_mutex_and_ends_on_a_notification() {
    isolated(|| {
        let (mutex, condvar) = (&Mutex::new(0), &Condvar::default());
        assert!(!condvar.notify_one());
        thread::scope(|scope| {
            for wait in WAITS {
                scope.spawn(move || {
                    let mut guard = mutex.lock();
                    *guard += 1;
                    wait(condvar, &mut guard);
                    assert!(*guard == 0 && mutex.try_lock().is_none());
                });
            }
            wait_until(|| *mutex.lock() == WAITS.len());
            *mutex.lock() = 0;
            assert!(condvar.notify_one());
            assert_eq!(condvar.notify_all(), WAITS.len() - 1);
        });
    });
}

#[test]
fn a_conditional_wait_outlasts_notifications() {
    isolated(|| {
        let (mutex, condvar) = (Mutex::new(3), Condvar::new());
        let count_down = |left: &mut u32| {
            *left -= 1;
            *left > 0
        };
        thread::scope(|scope| {
            scope.spawn(|| condvar.wait_while(&mut mutex.lock(), count_down));
            (0..2).for_each(|_| wait_until(|| condvar.notify_one()));
        });
        assert_eq!(mutex.into_inner(), 0);
    });
}

#[test]
fn a_timeout_comes_no_sooner_than_asked_and_leaves_the_mutex_held() {
    isolated(|| {
        let (mutex, condvar) = (Mutex::new([0]), Condvar::new());
        let mutex: &Mutex<[u32]> = &mutex;
        let (mut guard, start, timeout) = (mutex.lock(), Instant::now(), Duration::from_millis(5));
        let look = |looks: &mut [u32]| {
            looks[0] += 1;
            true
        };
        assert!(condvar.wait_for(&mut guard, timeout).timed_out());
        assert!(
            condvar
                .wait_while_for(&mut guard, look, timeout)
                .timed_out()
        );
        assert!(start.elapsed() >= 2 * timeout);
        assert!(condvar.wait_until(&mut guard, start).timed_out());
        assert!(
            condvar
                .wait_while_until(&mut guard, look, start)
                .timed_out()
        );
        assert!(!(condvar.wait_while_until(&mut guard, |_| false, start)).timed_out());
        assert!(guard[0] == 2 && mutex.is_locked());
    });
}

#[test]
fn waiting_with_a_second_mutex_panics_and_keeps_it() {
    isolated(|| {
        let (first, second, condvar) = (Mutex::new(false), Mutex::new(()), Condvar::new());
        thread::scope(|scope| {
            Waiter::spawn(scope, Sleeps, || {
                let mut has_come = first.lock();
                *has_come = true;
                condvar.wait(&mut has_come);
            });
            wait_until(|| *first.lock());
            let mut guard = second.lock();
            assert!(expect_panic(|| condvar.wait(&mut guard)).contains("more than one mutex"));
            assert!(second.is_locked() && condvar.notify_one());
        });
    });
}
