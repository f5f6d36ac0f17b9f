//! Timeouts for any fair lock: a waiting room in front of its queue.
//!
//! Nobody can leave the middle of a ticket, MCS or CLH queue without leaving something behind, and
//! what is left behind piles up during a long hold. So timed waiters never join it:
//!
//! 1. A timed waiter enters the room, a [`Line`], which closes the lock's queue.
//! 2. While the room is occupied every arrival enters it, timed or not, so order is kept.
//! 3. The head takes the lock once the closed queue has drained.

use super::flags::{ASLEEP, FOLLOWED, Flags};
use super::line::Line;
use super::policy::Wait;
use super::protocol::Protocol;
use super::turn::await_turn;
use super::waiter::Waiter;
use crate::sync::MODEL;
use crate::waiting::spin::poll;
use std::time::Instant;

/// Takes the lock in turn, or returns `false` once `deadline` has passed.
#[cold]
pub(super) fn acquire_until(lock: &impl Protocol, deadline: Instant) -> bool {
    let (room, deadline) = (Line::room(lock), Some(deadline));
    (let_the_head_leave(lock, || room.try_lead()) || room.follow(deadline)) && lead(lock, deadline)
}

/// Takes a lock that has turned the caller away. It gets one more chance at the lock's own queue,
/// and no more, since timed waiters could keep closing that.
#[cold]
pub(super) fn acquire<W: Wait>(lock: &impl Protocol) {
    let room = Line::room(lock);
    if !(let_the_head_leave(lock, || !room.is_led()) && lock.acquire::<W>()) {
        room.follow(None);
        lead(lock, None);
    }
}

/// Gives a running head a moment. Without this, two threads that use timeouts would put each other
/// to sleep on every acquisition.
fn let_the_head_leave(lock: &impl Protocol, mut has_left: impl FnMut() -> bool) -> bool {
    const ROUNDS: usize = if MODEL { 1 } else { 8 };

    let mut rounds = (0..ROUNDS).take_while(|_| !lock.flags().any(ASLEEP | FOLLOWED));
    rounds.any(|_| poll(1, &mut has_left))
}

/// Waits as the head for the lock or the deadline, and leaves the room.
pub(super) fn lead(lock: &impl Protocol, deadline: Option<Instant>) -> bool {
    let head = Waiter {
        poll: || u32::from(!lock.try_acquire()),
        polls_elsewhere: false,
        is_due: || !lock.is_held(),
        progress: || 0,
    };
    // SAFETY: `Protocol` vouches for both methods.
    let acquired = unsafe { await_turn(lock, head, deadline) };
    Line::room(lock).leave();
    acquired
}
