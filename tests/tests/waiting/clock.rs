//! No wait ends only by the clock.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use lock_api::{Mutex, RawRwLock, RwLock};

use crate::kit::{Condvar, Sleeping};

thread_local! {
    /// Threads that watch the test keep the real time.
    static IS_FROZEN: AtomicBool = const { AtomicBool::new(false) };
}

/// Takes the place of libc's, as libfaketime does.
#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(
    clock: libc::clockid_t,
    time: *mut libc::timespec,
) -> libc::c_int {
    // SAFETY: The caller's promise is the one that the system call needs.
    unsafe {
        let result = libc::syscall(libc::SYS_clock_gettime, clock, time) as libc::c_int;
        if IS_FROZEN.with(|it| it.load(Relaxed)) {
            ((*time).tv_sec, (*time).tv_nsec) = (1 << 30, 0);
        }
        result
    }
}

/// Runs `visit` a hundred times on each of six threads for which the clock stands still.
fn frozen(visit: impl Fn(usize) + Sync) {
    let run = || {
        IS_FROZEN.with(|it| it.store(true, Relaxed));
        let start = Instant::now();
        (0..100).for_each(&visit);
        assert_eq!(start.elapsed(), Duration::ZERO);
    };
    thread::scope(|scope| (0..6).for_each(|_| _ = scope.spawn(run)));
}

/// Some holds outlast every spin.
fn hold(round: usize) {
    if round.is_multiple_of(20) {
        thread::sleep(Duration::from_millis(1));
    }
}

fn a_mutex_serves_everyone<R: Sleeping>() {
    let (count, changed) = (Mutex::<R, usize>::new(0), Condvar::<R>::new());
    frozen(|round| {
        let mut count = count.lock();
        hold(round);
        *count += 1;
        changed.notify_all();
        changed.wait_while(&mut count, |count| round == 99 && *count < 600);
    });
    assert_eq!(count.into_inner(), 600);
}
on_each!(a_mutex_serves_everyone: first_come, fairlock, barging);

fn a_rwlock_serves_everyone<R: RawRwLock + Send + Sync>() {
    let count = RwLock::<R, _>::new(0);
    frozen(|round| {
        drop((count.read(), hold(round)));
        let mut count = count.write();
        hold(round);
        *count += 1;
    });
    assert_eq!(count.into_inner(), 600);
}
on_each!(a_rwlock_serves_everyone: rwlocks);
