//! The owners' records, which pass from thread to thread through a pool. Loom checks that a
//! record's next thread finds nobody still reading about its last.

use crate::kit::*;
use biased_api::{Bias, flexible};
use std::rc::Rc;

/// The owner's name is all that is looked at, and this lock has the fewest other steps.
type Lock = Mutex<flexible::RawMutex<ticket_api::spin::RawMutex>>;

fn own(lock: &Lock) {
    assert!(lock.bias_to_current_thread());
}

#[test]
fn two_threads_enrol_at_once_beside_a_spare_record() {
    model(2, || {
        spawn(&Rc::new(()), |()| own(&Lock::default())).join();
        let locks = Rc::<[Lock; 2]>::default();
        let rival = spawn(&locks, |locks| {
            own(&locks[0]);
            locks[0].lock().add();
        });
        own(&locks[1]);
        // If we had the same record, we would pass for its owner, and not take it over.
        rival.join();
        own(&locks[0]);
        assert_free(&locks[0], 1);
        assert!(locks[0].is_biased() && locks[1].is_biased());
    });
}

#[test]
fn a_bystander_names_an_owner_whose_record_is_being_reused() {
    model(2, || {
        let lock = Rc::<Lock>::default();
        spawn(&lock, own).join();
        let bystander = spawn(&lock, |lock| lock.biased_to());
        own(&lock);
        spawn(&lock, |_| own(&Lock::default())).join();
        bystander.join();
        assert!(lock.is_biased());
    });
}
