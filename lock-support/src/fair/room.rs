//! Timeouts for any fair lock: a waiting room in front of its queue.
//!
//! Nobody can leave the middle of a ticket, MCS or CLH queue without leaving something behind, and
//! what is left behind piles up during a long hold. So timed waiters never join it:
//!
//! ```text
//! arrivals ─▶ [ followers, asleep in order │ head ] ─▶ [ the lock's own queue ] ─▶ holder
//! ```
//!
//! 1. A timed waiter enters the room, a [`Line`], which closes the lock's queue.
//! 2. While the room is occupied every arrival enters it, timed or not, so order is kept.
//! 3. The head takes the lock once the closed queue has drained.

use super::policy::Wait;
use super::protocol::Protocol;
use crate::sync::address_of;
use crate::waiting::bell::{ANY_PLACE, Bell};
use crate::waiting::clock::{Stamp, has_passed};
use crate::waiting::line::{Followed, Line};
use crate::waiting::parking::prepare_to_sleep;
use crate::waiting::spin::{BRIEFLY, spin_for};
use crate::waiting::turn::await_turn;
use crate::waiting::usage::Usage;
use crate::waiting::waiter::Waiter;
use std::time::Instant;

/// Takes the lock in turn, or returns `false` once `deadline` has passed.
#[cold]
pub(super) fn acquire_until(lock: &impl Protocol, deadline: Instant) -> bool {
    let (room, deadline) = (Line(lock.flags()), Some(deadline));
    if has_passed(deadline) {
        return false;
    }
    prepare_to_sleep();
    (linger(lock, || room.try_lead()) || follow(lock, deadline)) && lead(lock, deadline)
}

/// Takes a lock that has turned the caller away. It gets one more chance at the lock's own queue,
/// and no more, since timed waiters could keep closing that.
#[cold]
pub(super) fn acquire<W: Wait>(lock: &impl Protocol) {
    if !(linger(lock, || !Line(lock.flags()).is_led()) && lock.acquire::<W>()) {
        follow(lock, None);
        lead(lock, None);
    }
}

/// Gives a running head a moment to leave. Without this, two threads that use timeouts would put
/// each other to sleep on every acquisition.
fn linger(lock: &impl Protocol, emptied: impl FnMut() -> bool) -> bool {
    !Bell::of(lock).is_slept_on() && spin_for(BRIEFLY, emptied)
}

fn follow(lock: &impl Protocol, deadline: Option<Instant>) -> bool {
    Usage::read(Bell::of(lock), Stamp::now());
    let leads = Line(lock.flags()).follow(deadline) == Followed::Leads;
    Usage::waited_until(Stamp::now());
    leads
}

/// Waits as the head for the lock or the deadline, and leaves the room.
fn lead(lock: &impl Protocol, deadline: Option<Instant>) -> bool {
    let head = Waiter {
        lock: address_of(lock),
        place: ANY_PLACE,
        joined_at: 1,
        poll: || u32::from(!lock.try_acquire()),
        distance: || 1,
    };
    // SAFETY: `Protocol` vouches for `try_acquire`.
    let acquired = lock.try_acquire() || unsafe { await_turn(head, deadline, || ()) };
    Line(lock.flags()).leave();
    acquired
}
