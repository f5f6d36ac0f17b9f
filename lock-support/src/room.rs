//! Timeouts for any fair lock: a waiting room in front of its queue.
//!
//! Nobody can leave the middle of a ticket, MCS or CLH queue without leaving something behind, and
//! what is left behind piles up during a long hold. So timed waiters never join it:
//!
//! ```text
//! arrivals ─▶ [ followers, asleep in order │ head ] ─▶ [ the lock's own queue ] ─▶ holder
//! ```
//!
//! 1. A timed waiter enters the room and raises [`ROOM`], which closes the lock's queue.
//! 2. While the room is occupied every arrival enters it, timed or not, so order is kept.
//! 3. The head takes the lock once the closed queue has drained.
//! 4. A head that leaves, with the lock or without, promotes the first follower or lowers the flag.
//!    A follower that times out just leaves `parking_lot_core`'s queue.
//!
//! The room decides only who tries next. The lock's own atomics order the data.

use crate::fair::Protocol;
use crate::flags::{Flags, ROOM, SLEEPERS};
use crate::park::Park;
use crate::sleep::{self, SPIN, has_passed, pick, sleep_until};
use crate::spin::spin_for;
use crate::step_aside::note_sleep;
use crate::sync::{park, unpark_filter};
use parking_lot_core::{DEFAULT_PARK_TOKEN, DEFAULT_UNPARK_TOKEN, ParkResult};
use std::time::Instant;

/// The turn of the room's head, which comes when the lock is idle.
pub(crate) const HEAD: usize = usize::MAX;

/// Takes the lock in turn, or returns `false` once `deadline` has passed.
#[cold]
pub(crate) fn acquire_until(lock: &impl Protocol, deadline: Instant) -> bool {
    if has_passed(Some(deadline)) {
        return false;
    }
    let flags = lock.flags();
    let leads = linger(flags, || !flags.any(ROOM) && flags.raise(ROOM));
    (leads || follow(flags, Some(deadline))) && lead(lock, Some(deadline))
}

/// Takes a lock that has turned the caller away. It gets one more chance at the lock's own queue,
/// and no more, since timed waiters could keep closing that.
pub(crate) fn acquire(lock: &impl Protocol) {
    let flags = lock.flags();
    if !(linger(flags, || !flags.any(ROOM)) && lock.acquire::<Park>()) {
        follow(flags, None);
        lead(lock, None);
    }
}

/// Gives a running head a moment to leave. Without this, two threads that use timeouts would put
/// each other to sleep on every acquisition.
fn linger(flags: &impl Flags, emptied: impl FnMut() -> bool) -> bool {
    !flags.any(SLEEPERS) && spin_for(SPIN, emptied)
}

fn followers_key(flags: &impl Flags) -> usize {
    sleep::key(flags) + 1
}

/// Enters the room and becomes its head, or returns `false` at the deadline.
fn follow(flags: &impl Flags, deadline: Option<Instant>) -> bool {
    let (key, occupied) = (followers_key(flags), || !flags.raise(ROOM));
    // SAFETY: `Protocol` reserves the key, and the closures neither panic nor park.
    let sleep = || unsafe {
        park(
            key,
            occupied,
            || (),
            |_, _| (),
            DEFAULT_PARK_TOKEN,
            deadline,
        )
    };
    note_sleep(sleep) != ParkResult::TimedOut
}

/// Waits as the head for the lock or the deadline, and leaves the room.
fn lead(lock: &impl Protocol, deadline: Option<Instant>) -> bool {
    let flags = lock.flags();
    let take = || lock.try_acquire();
    // SAFETY: `try_acquire` neither panics nor parks.
    let sleep = || unsafe { sleep_until(flags, HEAD, deadline, take) };
    let acquired = spin_for(SPIN, take) || note_sleep(sleep);

    // SAFETY: `Protocol` reserves the key, and the closures neither panic nor park.
    unsafe {
        unpark_filter(
            followers_key(flags),
            pick(DEFAULT_PARK_TOKEN, 1),
            |result| {
                if result.unparked_threads == 0 {
                    flags.lower(ROOM);
                }
                DEFAULT_UNPARK_TOKEN
            },
        );
    }
    acquired
}
