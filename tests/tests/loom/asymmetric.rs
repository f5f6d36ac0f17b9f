//! Request and grant. It has no fences, so these models assume nothing.

use crate::kit::*;
use biased_api::asymmetric::{Owner, RawMutex};
use std::rc::Rc;

#[test]
fn the_owner_grants_by_unlocking_and_then_resigns() {
    model(3, || {
        let lock = mutex::<RawMutex>();
        let owner = Owner::claim(&lock).unwrap();
        let guest = spawn(&lock, |lock| (0..2).for_each(|_| add(lock)));
        (0..2).for_each(|_| add(&lock));
        owner.resign();
        guest.join();
        assert_free(&lock, 4);
    });
}

#[test]
fn the_owner_grants_by_polling() {
    model(3, || {
        let lock = mutex::<RawMutex>();
        let owner = Owner::claim(&lock).unwrap();
        let guest = spawn(&lock, add);
        add(&lock);
        while lock.lock().get() < 2 {
            owner.poll();
            loom::thread::yield_now();
        }
        guest.join();
        assert_free(&lock, 2);
    });
}

#[test]
fn the_owner_enters_after_a_guest_that_has_asked_again() {
    model(2, || {
        let lock = mutex::<RawMutex>();
        let owner = Owner::claim(&lock).unwrap();
        let guest = spawn(&lock, |lock| (0..2).for_each(|_| add(lock)));
        while !owner.poll() {
            loom::thread::yield_now();
        }
        (0..8).for_each(|_| loom::thread::yield_now());
        add(&lock);
        owner.resign();
        guest.join();
        assert_free(&lock, 3);
    });
}

#[test]
fn the_owner_resigns_while_it_holds_the_lock() {
    model(3, || {
        let lock = mutex::<RawMutex>();
        let owner = Owner::claim(&lock).unwrap();
        let held = lock.lock();
        let guest = spawn(&lock, add);
        assert!(!owner.poll());
        owner.resign();
        held.add();
        drop(held);
        guest.join();
        assert_free(&lock, 2);
    });
}

#[test]
fn an_owner_comes_and_exits_without_resigning() {
    model(3, || {
        let lock = mutex::<RawMutex>();
        let owner = spawn(&lock, |lock| {
            std::mem::forget(Owner::claim(lock));
            add(lock);
        });
        add(&lock);
        owner.join();
        assert_eq!(lock.lock().get(), 2);
    });
}

#[test]
fn two_owners_want_each_others_lock() {
    model(1, || {
        let locks = Rc::<[Mutex<RawMutex>; 2]>::default();
        let visit = |mine: usize| {
            move |locks: &[Mutex<RawMutex>; 2]| {
                let _owner = Owner::claim(&locks[mine]);
                add(&locks[1 - mine]);
            }
        };
        let other = spawn(&locks, visit(1));
        visit(0)(&locks);
        other.join();
        locks.iter().for_each(|lock| assert_free(lock, 1));
    });
}

#[test]
fn an_attempt_follows_the_last_guest_and_frees_the_desk() {
    model(2, || {
        let lock = mutex::<RawMutex>();
        Owner::claim(&lock).unwrap().resign();
        let guest = spawn(&lock, add);
        // Unlike a join, this wait for the end of its body orders nothing.
        while Rc::strong_count(&lock) > 1 || try_add(&lock) == 0 {
            loom::thread::yield_now();
        }
        drop(lock);
        guest.join();
    });
}
