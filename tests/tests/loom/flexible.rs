//! The flexible locks. They use real fences, so these models assume nothing about exclusion.

use crate::kit::*;
use biased_api::{Bias, flexible};
use std::rc::Rc;

type RawMutex = flexible::RawMutex<ticket_api::RawMutex>;
type RawRwLock = flexible::RawRwLock<biased_api::RawRwLock>;

fn owned<L: Bias>(lock: Rc<L>) -> Rc<L> {
    assert!(lock.bias_to_current_thread());
    lock
}

#[test]
fn owner_against_guest() {
    model(1, || {
        let lock = owned(mutex::<RawMutex>());
        let guest = spawn(&lock, add);
        (0..2).for_each(|_| add(&lock));
        guest.join();
        assert_free(&lock, 3);
    });
}

#[test]
fn owner_against_two_guests() {
    model(1, || {
        let lock = owned(mutex::<RawMutex>());
        let (guest, trier) = (spawn(&lock, add), spawn(&lock, try_add));
        let added = try_add(&lock);
        guest.join();
        assert_free(&lock, 1 + added + trier.join());
    });
}

#[test]
fn the_bias_moves_past_a_stalled_owner() {
    model(2, || crate::biased::move_the_bias::<RawMutex>(add));
}

#[test]
fn a_transfer_and_the_owners_step_do_not_miss_each_other() {
    model_with(Fences::Reordered, 2, || {
        let lock = owned(mutex::<flexible::RawMutex<ticket_api::spin::RawMutex>>());
        let heir = spawn(&lock, |lock| {
            lock.bias_to_current_thread();
            try_add(lock)
        });
        let added = try_add(&lock);
        assert_free(&lock, added + heir.join());
    });
}

/// The guest keeps its read for good, so only the end of its turn can wake the owner.
#[test]
fn the_owner_reads_beside_a_guest_that_was_owed_a_turn() {
    model(3, || {
        let lock = owned(rwlock::<RawRwLock>());
        let writing = lock.write();
        let guest = spawn(&lock, |lock| std::mem::forget(lock.read()));
        drop(writing);
        assert_eq!(read(&lock), 0);
        guest.join();
    });
}

#[test]
fn owner_writes_and_downgrades_against_a_guest() {
    model(1, || {
        let lock = owned(rwlock::<RawRwLock>());
        let visit = |lock: &RwLock<RawRwLock>| {
            read(lock);
            let writing = lock.write();
            writing.add();
            let written = writing.get();
            assert_eq!(
                flexible::RwLockWriteGuard::downgrade(writing).get(),
                written
            );
        };
        let guest = spawn(&lock, visit);
        visit(&lock);
        guest.join();
        assert_open(&lock, 2);
    });
}

#[test]
fn the_owner_reads_what_a_guest_has_downgraded() {
    model(3, || {
        let lock = owned(rwlock::<RawRwLock>());
        let guest = spawn(&lock, |lock| {
            let writing = lock.write();
            writing.add();
            // The read is kept for good, so the owner gets in only by the downgrade.
            std::mem::forget(flexible::RwLockWriteGuard::downgrade(writing));
        });
        assert!(read(&lock) <= 1);
        guest.join();
    });
}

#[test]
fn owner_writes_against_two_guest_readers() {
    let try_read = |lock: &RwLock<RawRwLock>| lock.try_read().map_or(0, |data| data.get());
    model(1, move || {
        let lock = owned(rwlock::<RawRwLock>());
        let readers = [(); 2].map(|()| spawn(&lock, try_read));
        write(&lock);
        assert!(readers.map(Thread::join).iter().all(|&seen| seen <= 1));
        assert_open(&lock, 1);
    });
}

#[test]
fn a_bystander_sees_a_new_owner_whole() {
    model(2, || {
        let lock = mutex::<RawMutex>();
        let bystander = spawn(&lock, |lock| lock.biased_to());
        assert!(lock.bias_to_current_thread());
        assert!(
            bystander
                .join()
                .is_none_or(|owner| Some(owner) == lock.biased_to())
        );
    });
}
