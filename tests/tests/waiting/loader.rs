//! A library's constructor runs under the dynamic loader's lock, which a thread also needs before
//! it can sleep for the first time.

use std::time::Duration;

use lock_api::{Mutex, MutexGuard};
use lock_tests::loader::beside_a_constructor;
use lock_tests::probe::Waiting;

use crate::kit::Sleeping;

fn relock_beside<R: Sleeping>(newcomer: fn(&Mutex<R, ()>)) {
    let lock = Mutex::<R, _>::new(());
    beside_a_constructor(
        Waiting::Sleeps,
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
