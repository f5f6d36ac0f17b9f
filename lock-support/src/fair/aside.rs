//! Keeps threads that would only hold up a fair lock's queue out of it.
//!
//! With more busy threads than cores, a thread that releases the lock and comes straight back joins
//! behind a waiter that has no core, and has to give up its own. Every acquisition then costs a
//! context switch, for good. So, as in Malthusian locks, threads that [hammer](Usage::Hammering)
//! the lock take turns at it, and the others sleep in a [`Line`] where they hold nobody up:
//!
//! 1. *Fewer.* A hammering thread joins the line if it would queue behind a sleeper, or had to
//!    share its core in its last wait. Waiters that yield to each other never sleep, so no flag shows
//!    their convoy.
//! 2. *More.* The head of the line comes back after a nap, or at once if the lock is mostly free.
//! 3. *Others.* A thread that has had its turn changes places with the first follower.
//!
//! This decides only when a thread calls on the algorithm.

use super::flags::{ASIDE, ASLEEP, EXACT, FOLLOWED, Flags, ROOM, SLOW};
use super::line::Line;
use super::protocol::Protocol;
use crate::sync::{MODEL, now, sleep, spin_loop};
use crate::waiting::clock::Stamp;
use crate::waiting::sharing::Core;
use crate::waiting::usage::Usage;
use core::cell::Cell;
use std::time::{Duration, Instant};

/// Some twenty times what a change of threads costs.
const TURN_MICROS: u32 = 300;
/// With a timer's slack and a wake-up, most of a turn.
const NAP: Duration = Duration::from_micros(120);
/// A timed call spends at most this fraction of its timeout aside.
const TIMEOUT_DIVISOR: u32 = 8;

crate::local! {
    /// When the thread last came back from standing aside.
    static CAME_BACK: Cell<Stamp> = Cell::new(Stamp::NEVER);
}

/// Steps aside for a while, if the caller should. It has found the flags `up`.
#[inline]
pub(super) fn avoid_jam(lock: &impl Protocol, up: u8, deadline: Option<Instant>) {
    let is_jammed = Core::get() == Core::Shared
        || up & FOLLOWED != 0
        || up & (ASLEEP | EXACT) != 0 && lock.is_held();
    if is_jammed || up & ASIDE != 0 && Usage::is_out_of_date() {
        step_aside(lock, is_jammed, deadline);
    }
}

#[cold]
fn step_aside(lock: &impl Protocol, is_jammed: bool, deadline: Option<Instant>) {
    let line = Line::aside(lock);
    let arrived = Stamp::now();
    if Usage::arrive(arrived) != Usage::Hammering {
        return;
    }
    let allowance = deadline.map(|deadline| (deadline - now()) / TIMEOUT_DIVISOR);
    let has_had_its_turn = || MODEL || arrived.micros_since(CAME_BACK.get()) >= TURN_MICROS;
    if allowance.is_some_and(|allowance| allowance < 2 * NAP)
        || !(is_jammed || has_had_its_turn() && line.dismiss_one())
    {
        return;
    }
    if line.try_lead() || line.follow(allowance.map(|allowance| now() + allowance - NAP)) {
        if MODEL || !is_mostly_free(lock) {
            sleep(NAP);
        }
        line.leave();
    }
    let now = Stamp::now();
    CAME_BACK.set(now);
    Core::give_up();
    Usage::end_wait(now);
}

/// Whether one more thread would add to the lock's throughput, or at least take nothing away.
fn is_mostly_free(lock: &impl Protocol) -> bool {
    const LOOKS: usize = 8;

    let look = |_: &usize| {
        (0..4).for_each(|_| spin_loop());
        // It stands idle while the head of the room wakes up, but is not to be had.
        lock.is_held() || lock.flags().any(ROOM)
    };
    !lock.flags().any(SLOW) && (0..LOOKS).filter(look).count() <= LOOKS / 4
}
