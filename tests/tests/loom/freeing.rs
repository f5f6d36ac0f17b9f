//! The last user of a biased lock frees it straight after unlocking. Loom checks that every access
//! to the lock's atomics happened before that.

use crate::kit::*;
use biased_api::{Bias, asymmetric, flexible};
use lock_api::RawMutex;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

type Flexible = flexible::RawMutex<ticket_api::spin::RawMutex>;

/// The memory outlives the lock, so that a late access is reported rather than undefined.
type Place<R> = std::cell::UnsafeCell<ManuallyDrop<lock_api::Mutex<R, Cell<usize>>>>;

/// Has this thread and one more use the lock once, after `start`. Whichever is last drops it.
fn count_down<R: RawMutex + 'static>(start: fn(&lock_api::Mutex<R, Cell<usize>>)) {
    let leave = |place: &Place<R>| {
        // SAFETY: The lock is dropped only after both threads have been inside.
        let users = unsafe { &*place.get() }.lock();
        let is_last = users.replace(users.get() - 1) == 1;
        drop(users);
        if is_last {
            // SAFETY: Nobody else has any business with it, which is what the model checks.
            unsafe { ManuallyDrop::drop(&mut *place.get()) };
        }
    };
    let place = Rc::new(Place::<R>::new(ManuallyDrop::new(Cell::new(2).into())));
    // SAFETY: It is not shared yet.
    start(unsafe { &*place.get() });
    let guest = spawn(&place, leave);
    leave(&place);
    guest.join();
}

#[test]
fn adaptive() {
    model(2, || {
        count_down::<biased_api::RawMutex>(|lock| assert!(lock.bias_to_current_thread()));
    });
}

#[test]
fn flexible() {
    model(2, || {
        count_down::<Flexible>(|lock| assert!(lock.bias_to_current_thread()));
    });
}

#[test]
fn flexible_among_guests() {
    model(2, || {
        count_down::<Flexible>(|lock| {
            let owner = Rc::new(std::ptr::from_ref(lock));
            // SAFETY: The lock outlives the thread's body.
            assert!(spawn(&owner, |lock| unsafe { &**lock }.bias_to_current_thread()).join());
        });
    });
}

#[test]
fn asymmetric_among_guests() {
    model(3, || {
        count_down::<asymmetric::RawMutex>(|lock| asymmetric::Owner::claim(lock).unwrap().resign());
    });
}
