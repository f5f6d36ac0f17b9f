//! Whether this thread may sleep while it has a part of a lock.
//!
//! A thread's first sleep registers a thread-local destructor, which waits for the dynamic loader,
//! and the loader may be running a constructor that waits for the lock. So a thread prepares while it
//! has nothing. An upgrade is too late for that, and preparing for every upgradable read would
//! allocate, so a thread's first long upgrade polls, and it prepares for the next.

use lock_support::internal::{
    Bell, MODEL, Tracker, has_passed, is_prepared_to_sleep, linger, now, prepare_to_sleep, sleep,
    spin_for,
};
use std::cell::Cell;
use std::time::{Duration, Instant};

lock_support::local! {
    static HAS_POLLED: Cell<bool> = Cell::new(false);
}

/// Prepares a thread that has had to poll. It must have no part of the lock that it is about to take.
#[inline]
pub(super) fn prepare_if_missed() {
    if HAS_POLLED.with(Cell::get) {
        core::hint::cold_path();
        prepare_to_sleep();
    }
}

/// [`Bell::wait_until`], for a thread that has a part of the lock.
///
/// # Safety
///
/// `ready` must not panic or call into `parking_lot_core`.
pub(super) unsafe fn wait_until(
    bell: Bell,
    ring: u32,
    deadline: Option<Instant>,
    mut ready: impl FnMut() -> bool,
) -> bool {
    /// The spin, and the shortest pause.
    const BRIEF: Duration = Duration::from_micros(10);
    /// Each pause is this fraction of the wait so far, which bounds what polling adds to it.
    const PARTS: u32 = 4;

    if spin_for(BRIEF, &mut ready) || linger(bell, deadline, &mut ready) {
        return true;
    }
    // Polling would never end in the models, whose clock stands still.
    if MODEL || is_prepared_to_sleep() {
        // SAFETY: The caller vouches for `ready`.
        return unsafe { bell.sleep_until(ring, deadline, ready) };
    }
    HAS_POLLED.with(|has_polled| has_polled.set(true));
    let started = now();
    while !ready() {
        if has_passed(deadline) {
            return false;
        }
        let pause = Tracker::before_sleep(BRIEF.max((now() - started) / PARTS));
        sleep(deadline.map_or(pause, |deadline| pause.min(deadline - now())));
    }
    true
}
