//! Who is woken, and who is left asleep.

use std::thread;
use std::time::Duration;

use lock_api::Mutex;
use lock_tests::probe::count_stirred_by;

use crate::kit::{Condvar, Sleeping, waiter};

fn notified_threads_sleep_on_while_the_mutex_is_held<R: Sleeping>() {
    const WAITERS: usize = 64;

    let notifications: [fn(&Condvar<R>) -> usize; 2] = [Condvar::notify_all, |changed| {
        (0..=WAITERS).filter(|_| changed.notify_one()).count()
    }];
    for notify in notifications {
        let (woken, changed) = (Mutex::<R, _>::new(0), Condvar::<R>::new());
        let wait = || {
            let mut woken = woken.lock();
            changed.wait(&mut woken);
            *woken += 1;
        };
        thread::scope(|scope| {
            let waiters = [(); WAITERS].map(|()| waiter(scope, wait));
            let _held = woken.lock();
            let probes = waiters.each_ref().map(|waiter| waiter.probe());
            let stirred = count_stirred_by(&probes, || {
                assert_eq!(notify(&changed), WAITERS);
                thread::sleep(Duration::from_millis(10));
            });
            assert_eq!(stirred, 0);
        });
        assert_eq!(woken.into_inner(), WAITERS);
    }
}
on_each!(notified_threads_sleep_on_while_the_mutex_is_held: first_come, fairlock, barging);

/// However many wait, at most one has a timer, and a release wakes one.
fn a_crowd_sleeps_until_its_turn<R: Sleeping>() {
    let (lock, turns) = (Mutex::<R, _>::new(()), std::sync::Mutex::new(()));
    thread::scope(|scope| {
        let (_turn, held) = (turns.lock(), lock.lock());
        let waiters = [(); 100].map(|()| waiter(scope, || drop((lock.lock(), turns.lock()))));
        let probes = waiters.each_ref().map(|waiter| waiter.probe());
        probes[99].wait_until_sound_asleep();
        assert!(count_stirred_by(&probes, || thread::sleep(Duration::from_millis(100))) <= 1);
        assert!(count_stirred_by(&probes, || drop(held)) <= 2);
    });
}
on_each!(a_crowd_sleeps_until_its_turn: first_come, fairlock, barging);

fn sleepers_of_many_locks_are_each_woken_by_their_own<R: Sleeping>() {
    const LOCKS: usize = 200;

    let monitors = Vec::from_iter((0..LOCKS).map(|_| (Mutex::<R, _>::new(0), Condvar::<R>::new())));
    thread::scope(|scope| {
        let mut held = Vec::new();
        let threads = Vec::from_iter(monitors.iter().map(|(step, changed)| {
            let mut guard = step.lock();
            let thread = scope.spawn(|| {
                let mut step = step.lock();
                *step = 1;
                changed.notify_one();
                changed.wait_while(&mut step, |step| *step != 2);
            });
            changed.wait_while(&mut guard, |step| *step != 1);
            *guard = 2;
            assert!(changed.notify_one());
            held.push(guard);
            thread
        }));
        // Last first, so that no release finds its own thread at the front.
        for (guard, thread) in held.into_iter().zip(threads).rev() {
            drop(guard);
            thread.join().unwrap();
        }
    });
}

#[test]
fn locks_do_not_take_each_others_wake_ups() {
    lock_tests::process::isolated(
        sleepers_of_many_locks_are_each_woken_by_their_own::<bounded_api::RawMutex>,
    );
}
