//! The condition variable.

use crate::kit::*;
use std::rc::Rc;
use ticket_api::{Condvar, RawMutex};

type Monitor = (Mutex<RawMutex>, Condvar);

/// Returns how many times it was woken.
fn wait_for_data((lock, changed): &Monitor) -> usize {
    let mut data = lock.lock();
    if data.get() != 0 {
        return 0;
    }
    changed.wait(&mut data);
    assert_eq!(data.get(), 1, "woken spuriously");
    1
}

fn two_waiters_are_woken_and_counted(notify: fn(&Condvar) -> usize) {
    model(2, move || {
        let monitor = Rc::<Monitor>::default();
        let waiters = [
            spawn(&monitor, wait_for_data),
            spawn(&monitor, wait_for_data),
        ];
        add(&monitor.0);
        let notified = notify(&monitor.1);
        assert_eq!(notified, waiters.map(Thread::join).iter().sum());
    });
}

#[test]
fn notify_all_wakes_and_counts_every_waiter() {
    two_waiters_are_woken_and_counted(Condvar::notify_all);
}

#[test]
fn notify_one_wakes_one_at_a_time() {
    two_waiters_are_woken_and_counted(|changed| (0..2).filter(|_| changed.notify_one()).count());
}

#[test]
fn a_notification_that_races_a_timeout_counts_only_if_it_wins() {
    model(4, || {
        let monitor = Rc::<Monitor>::default();
        let waiter = spawn(&monitor, |(lock, changed)| {
            changed.wait_for(&mut lock.lock(), SOON).timed_out()
        });
        add(&monitor.0);
        assert_ne!(monitor.1.notify_one(), waiter.join());

        // With no waiters left, it may be used with another mutex.
        assert!(
            monitor
                .1
                .wait_for(&mut mutex::<RawMutex>().lock(), SOON)
                .timed_out()
        );
    });
}
