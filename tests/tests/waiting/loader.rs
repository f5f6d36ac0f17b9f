//! A library's constructor runs under the dynamic loader's lock, which a thread also needs before
//! it can sleep for the first time.

use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use lock_api::{Mutex, MutexGuard};
use lock_plugin::Plugin;
use lock_tests::probe::{Probe, Waiting};

use crate::kit::{Condvar, Sleeping};

/// Runs `constructor` inside `dlopen`. It is given a function that has a thread, which has never
/// slept, run `newcomer`, and returns once that blocks.
fn beside_a_constructor(newcomer: impl FnOnce() + Send, constructor: impl FnOnce(&dyn Fn())) {
    let (in_step, probe) = (Barrier::new(2), Probe::default());
    thread::scope(|scope| {
        scope.spawn(|| {
            // The first time, to have finished starting up.
            in_step.wait();
            in_step.wait();
            probe.announce();
            newcomer();
        });
        in_step.wait();
        let start = || {
            in_step.wait();
            probe.wait_until_blocked(Waiting::Sleeps);
        };
        // SAFETY: No other thread uses the environment.
        unsafe { Plugin::load_with_constructor(|| constructor(&start)) };
    });
}

fn relock_beside<R: Sleeping>(newcomer: fn(&Mutex<R, ()>)) {
    let lock = Mutex::<R, _>::new(());
    beside_a_constructor(
        || newcomer(&lock),
        |start| {
            let held = lock.lock();
            start();
            MutexGuard::unlock_fair(held);
            drop(lock.lock());
        },
    );
}

fn a_constructor_relocks_beside_a_first_wait<R: Sleeping>() {
    relock_beside::<R>(|lock| drop(lock.lock()));
}
on_each!(a_constructor_relocks_beside_a_first_wait: first_come, fairlock, barging);

fn a_constructor_relocks_beside_a_first_timed_wait<R: Sleeping>() {
    relock_beside::<R>(|lock| assert!(lock.try_lock_for(Duration::from_secs(3600)).is_some()));
}
on_each!(a_constructor_relocks_beside_a_first_timed_wait: first_come, fairlock, barging);

fn a_constructor_notifies_a_first_condition_wait<R: Sleeping>() {
    let (lock, changed) = (Mutex::<R, _>::new(()), Condvar::<R>::new());
    beside_a_constructor(
        || changed.wait(&mut lock.lock()),
        |start| {
            start();
            drop(lock.lock());
            assert_eq!((changed.notify_all(), changed.notify_all()), (1, 0));
        },
    );
}
on_each!(a_constructor_notifies_a_first_condition_wait: first_come, fairlock, barging);
