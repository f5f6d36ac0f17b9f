//! With `send_guard`.

use crate::kit::{assert_deadlocks, assert_no_deadlock, block, leak};
use lock_tests::process::isolated;
use std::sync::mpsc;

#[test]
fn waiting_for_a_guard_that_one_has_sent_away_is_no_deadlock() {
    isolated(|| {
        let mutex = leak(ticket_api::bounded::Mutex::new(()));
        let fair = leak(ticket_api::Mutex::new(()));
        let rwlock = leak(biased_api::RwLock::new(()));
        let (send, guards) = mpsc::channel::<Box<dyn Send>>();
        let takes: [Box<dyn Fn() -> Box<dyn Send> + Send>; 3] = [
            Box::new(|| Box::new(mutex.lock())),
            Box::new(|| Box::new(fair.lock())),
            Box::new(|| Box::new(rwlock.write())),
        ];
        for take in takes {
            let send = send.clone();
            block(move || (0..2).for_each(|_| send.send(take()).unwrap()));
        }
        assert_no_deadlock();
        // Each guard that is dropped here lets its thread send another.
        drop(send);
        assert_eq!(guards.into_iter().count(), 6);
    });
}

#[test]
fn locks_whose_guards_stay_are_still_followed() {
    isolated(|| {
        let lock = leak(biased_api::read_biased::RwLock::new(()));
        assert_deadlocks(&[&[block(|| drop((lock.read(), lock.write())))]]);
    });
}
