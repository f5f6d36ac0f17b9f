//! A thread's first bias, claim or wait registers a thread-local destructor, and so waits for a
//! library's constructor. It must not be in the way of a constructor that wants the lock.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use biased_api::asymmetric::{self, Owner};
use biased_api::{Bias, RwLock};
use lock_tests::loader::beside_a_constructor;
use lock_tests::probe::{Waiting, wait_until};
use lock_tests::process::isolated;

use crate::kit::Lock;

fn lock_beside<L: Lock>(newcomer: fn(&L)) {
    let lock = L::default();
    let constructor = |start: &dyn Fn()| {
        start();
        lock.pass();
    };
    beside_a_constructor(Waiting::Sleeps, || newcomer(&lock), constructor);
}

fn a_constructor_locks_beside_a_first_long_run<L: Lock>() {
    lock_beside::<L>(|lock| {
        while !lock.is_mine() {
            lock.pass();
        }
    });
}
on_each!(a_constructor_locks_beside_a_first_long_run: adaptive);

#[test]
fn a_constructor_writes_beside_a_first_long_run_of_nested_reads() {
    isolated(|| {
        lock_beside::<RwLock<()>>(|lock| {
            let outer = lock.read();
            (0..10_000).for_each(|_| drop(lock.read()));
            drop(outer);
            while !lock.is_biased() {
                drop((lock.read(), lock.read()));
            }
        });
    });
}

fn a_constructor_locks_beside_a_first_request_for_the_bias<L: Lock>() {
    lock_beside::<L>(|lock| {
        assert!(!lock.under(|| lock.ask()));
        lock.ask();
    });
}
on_each!(a_constructor_locks_beside_a_first_request_for_the_bias: adaptive, flexible);

#[test]
fn a_constructor_locks_beside_a_first_claim() {
    isolated(|| {
        lock_beside::<asymmetric::Mutex<()>>(|lock| {
            assert!(lock.under(|| Owner::claim(lock).is_none()));
            drop(Owner::claim(lock));
        });
    });
}

fn an_owners_constructor_relocks_beside_a_first_wait<L: Lock>() {
    let lock = L::default();
    lock.ask();
    let constructor = |start: &dyn Fn()| {
        lock.under(start);
        lock.pass();
    };
    beside_a_constructor(Waiting::Spins, || lock.pass(), constructor);
}
on_each!(an_owners_constructor_relocks_beside_a_first_wait: adaptive, flexible, asymmetric);

/// The constructor does not return until the attempts have, so they must not wait for the loader.
fn attempts_in_a_row_wait_for_no_constructor<L: Lock>() {
    let (lock, is_done) = (L::default(), AtomicBool::new(false));
    let attempts = || is_done.store((0..10_000).all(|_| lock.is_free()), SeqCst);
    let constructor = |start: &dyn Fn()| {
        start();
        wait_until(|| is_done.load(SeqCst));
    };
    beside_a_constructor(Waiting::Spins, attempts, constructor);
}
on_each!(attempts_in_a_row_wait_for_no_constructor: adaptive, flexible, asymmetric);
