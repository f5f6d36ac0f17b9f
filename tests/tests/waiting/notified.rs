//! A notified thread is a waiter like any other.

use std::thread;
use std::time::Duration;

use lock_api::{Mutex, MutexGuard};
use lock_support::internal::Signal;
use lock_tests::probe::wait_until;

use crate::kit::{Condvar, Sleeping, waiter};

fn a_fair_unlock_serves_a_notified_thread<R: Sleeping>() {
    type Way<R> = fn(MutexGuard<'_, R, u8>) -> MutexGuard<'_, R, u8>;
    let ways: [Way<R>; 2] = [
        |mut held| {
            MutexGuard::bump(&mut held);
            held
        },
        |held| {
            let lock = MutexGuard::mutex(&held);
            MutexGuard::unlock_fair(held);
            lock.lock()
        },
    ];
    let (step, changed) = (Mutex::<R, _>::new(0), Condvar::<R>::new());
    for give_way in ways.repeat(20) {
        *step.lock() = 0;
        thread::scope(|scope| {
            waiter(scope, || {
                let mut step = step.lock();
                changed.wait_while(&mut step, |step| *step == 0);
                *step = 2;
            });
            let mut held = step.lock();
            *held = 1;
            if changed.notify_one() {
                assert_eq!(*give_way(held), 2);
            }
        });
    }
}
on_each!(a_fair_unlock_serves_a_notified_thread: first_come, fairlock, barging, patient);

/// A job returns the one resource of each of `pools` pools, and asks for it again at once. Returns
/// whether it got the last to be unlocked before the thread that was waiting for it, and that
/// has been woken `in_vain` so many times.
fn overtakes_the_notified<R: Sleeping>(pools: usize, nests: bool, in_vain: usize) -> bool {
    let pools =
        Vec::from_iter((0..pools).map(|_| (Mutex::<R, _>::new(false), Condvar::<R>::new())));
    thread::scope(|scope| {
        for (is_free, returned) in &pools {
            waiter(scope, || {
                let mut is_free = is_free.lock();
                returned.wait_while(&mut is_free, |is_free| !*is_free);
                *is_free = false;
            });
        }
        thread::sleep(Duration::from_millis(10));
        for _ in 0..in_vain {
            pools.iter().for_each(|(_, it)| _ = it.notify_one());
            thread::sleep(Duration::from_millis(2));
        }
        let returning = pools.iter().map(|(is_free, returned)| {
            let mut held = is_free.lock();
            *held = true;
            returned.notify_one();
            held
        });
        let asks_again = |_, held: MutexGuard<'_, R, bool>| {
            let is_free = MutexGuard::mutex(&held);
            drop(held);
            *is_free.lock()
        };
        match nests {
            true => Vec::from_iter(returning)
                .into_iter()
                .rfold(false, asks_again),
            false => returning.fold(false, asks_again),
        }
    })
}

const SHAPES: [(usize, bool); 3] = [(1, false), (2, false), (2, true)];

fn a_notifier_that_relocks_does_not_starve_the_notified<R: Sleeping>() {
    for (pools, nests) in SHAPES {
        // A fair lock skips a quarter of its hand-offs. Without any, the waiter loses nearly every time.
        let overtakes = |_: &_| overtakes_the_notified::<R>(pools, nests, 1);
        wait_until(|| (0..20).filter(overtakes).count() <= 6);
    }
}
on_each!(a_notifier_that_relocks_does_not_starve_the_notified: first_come, fairlock, barging);

fn a_long_wait_is_enough_to_be_owed_a_bounded_lock<R: Sleeping>() {
    for (pools, nests) in SHAPES {
        // A hand-off lapses if the machine holds the waiter up.
        wait_until(|| (0..10).all(|_| !overtakes_the_notified::<R>(pools, nests, 0)));
    }
}
on_each!(a_long_wait_is_enough_to_be_owed_a_bounded_lock: barging);

/// A lock that has been freed may still wake the sleepers at its old address.
fn a_late_wake_up_for_another_lock_ends_no_wait<R: Sleeping>() {
    let (lock, changed) = (Mutex::<R, _>::new(()), Condvar::<R>::new());
    thread::scope(|scope| {
        let waits = scope.spawn(|| {
            let mut held = lock.lock();
            // What a sleeper is known by may depend on the time, so this goes on for a while.
            let times_out = |_: &_| {
                changed
                    .wait_for(&mut held, Duration::from_millis(3))
                    .timed_out()
            };
            (0..30).filter(times_out).count()
        });
        while !waits.is_finished() {
            Signal::of::<0, _>(&changed).wake(false);
            thread::sleep(Duration::from_micros(200));
        }
        assert_eq!(waits.join().unwrap(), 30);
    });
}
on_each!(a_late_wake_up_for_another_lock_ends_no_wait: first_come, fairlock, barging);
