//! The owners' records, which pass from thread to thread through a pool. Loom checks that a
//! record's next thread finds nobody still reading about its last.
//!
//! They seldom need a barrier, whose fences would order everything by accident.

use crate::kit::*;
use biased_api::{Bias, RawMutex};
use std::rc::Rc;

fn own(lock: &Mutex<RawMutex>) {
    assert!(lock.bias_to_current_thread());
}

fn come_and_go(_: &()) {
    own(&Mutex::default());
}

#[test]
fn two_threads_make_the_pool_and_one_may_get_the_others_record() {
    model(3, || {
        let other = spawn(&Rc::new(()), come_and_go);
        loom::thread::yield_now();
        come_and_go(&());
        other.join();
    });
}

#[test]
fn two_threads_go_for_one_spare_record() {
    model(2, || {
        let (nothing, lock) = (Rc::new(()), mutex());
        spawn(&nothing, come_and_go).join();
        let rival = spawn(&nothing, come_and_go);
        own(&lock);
        rival.join();
        // Its exit would have been ours too, if we had shared a record.
        loom::thread::yield_now();
        assert!(lock.is_biased());
    });
}

#[test]
fn a_bystander_names_an_owner_whose_record_is_being_reused() {
    model(2, || {
        let lock = mutex();
        spawn(&lock, own).join();
        let bystander = spawn(&lock, |lock| lock.biased_to());
        loom::thread::yield_now();
        own(&lock);
        assert!(
            bystander
                .join()
                .is_none_or(|id| Some(id) == lock.biased_to())
        );
    });
}

#[test]
fn a_guest_takes_over_from_an_owner_that_is_exiting() {
    model(2, || {
        let lock = mutex();
        let owner = spawn(&lock, |lock| {
            own(lock);
            add(lock);
        });
        // Unlike a join, this wait for the end of its body orders nothing.
        while Rc::strong_count(&lock) > 1 {
            loom::thread::yield_now();
        }
        assert_eq!(lock.lock().get(), 1);
        owner.join();
    });
}
