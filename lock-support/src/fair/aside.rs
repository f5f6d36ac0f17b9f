//! Keeps threads that would only sleep in a fair lock's queue out of it.
//!
//! With more busy threads than cores, a thread that releases the lock and comes straight back joins
//! behind a sleeper and has to sleep too. Every acquisition then costs a context switch, for good.
//! So a waiter that sleeps in a stalled queue reports a *jam*, and a thread that
//! [hammers](Usage::Hammering) a jammed lock steps aside before it takes a place, into a line where
//! it holds nobody up. As in Malthusian locks, the few threads that are left run at full speed.
//!
//! The head of that line comes back when the lock has use for it, and at the latest after [`TURN`].
//! If there is no core for it, that jams the queue again and another thread steps aside. So the
//! threads take turns.
//!
//! This decides only when a thread calls on the algorithm. Locks share entries by hash, at no worse
//! cost than a turn spent aside.

use super::protocol::Protocol;
use crate::sync::{AtomicU8, MODEL, now, sleep, spin_loop};
use crate::waiting::bell::Bell;
use crate::waiting::clock::Stamp;
use crate::waiting::crowding::Crowding;
use crate::waiting::flags::{FOLLOWED, Flags};
use crate::waiting::line::{Followed, Line};
use crate::waiting::spin::retry;
use crate::waiting::usage::Usage;
use core::cell::Cell;
use std::time::Duration;

/// The longest that a thread heads the line. It is many times what a change of threads costs.
const TURN: Duration = Duration::from_micros(400);
/// The longest that a thread follows, which takes hundreds ahead of it, or a head that is gone.
const LONGEST: Duration = Duration::from_millis(250);
/// How long the head sleeps between looks.
const NAP: Duration = Duration::from_micros(100);

/// Beside the flags of the line.
const JAMMED: u8 = 4;

static FLAGS: [AtomicU8; if MODEL { 1 } else { 1024 }] = [const { AtomicU8::new(0) }; _];

crate::local! {
    /// When the thread last came back from standing aside.
    static CAME_BACK: Cell<Stamp> = Cell::new(Stamp::NEVER);
}

/// Whether a lock's queue is jammed, and the line of those who have stepped aside from it.
pub(super) struct Jam {
    bell: Bell,
    flags: &'static AtomicU8,
}

impl Jam {
    #[inline]
    pub(super) fn of(bell: Bell) -> Self {
        let flags = bell.entry(&FLAGS);
        Self { bell, flags }
    }

    #[inline]
    fn is_on(&self) -> bool {
        self.flags.any(JAMMED)
    }

    pub(super) fn report(&self) {
        if !self.is_on() {
            self.flags.raise(JAMMED);
        }
    }

    /// For a waiter that has got the lock: the jam is over unless others sleep behind it.
    #[inline]
    pub(super) fn end_if_awake(&self) {
        if self.is_on() && !self.bell.is_slept_on() {
            self.flags.lower(JAMMED);
        }
    }

    /// Steps aside if the caller hammers the lock, and the queue is jammed or another's turn is due.
    #[inline]
    pub(super) fn avoid(&self, lock: &impl Protocol) {
        if self.flags.any(JAMMED | FOLLOWED) {
            self.consider_stepping_aside(lock);
        }
    }

    #[cold]
    fn consider_stepping_aside(&self, lock: &impl Protocol) {
        let (arrived, line) = (now(), Line(self.flags));
        let stamp = Stamp::of(arrived);
        if Usage::read(self.bell, stamp) != Usage::Hammering {
            return;
        }
        let had_its_turn = stamp.micros_since(CAME_BACK.get()) >= TURN.as_micros() as u32;
        let steps_aside = if self.is_on() {
            // The waiters in a jam may need no more than this core for a moment.
            had_its_turn && self.flags.any(FOLLOWED)
                || !retry(Some(arrived + TURN), || !self.is_on())
        } else {
            had_its_turn && Crowding::of(self.bell, stamp) != Crowding::Roomy && line.dismiss_one()
        };
        if steps_aside {
            // A follower that gives up leads too, in case the head is gone, as after a `fork`.
            if line.try_lead() || line.follow(Some(arrived + LONGEST)) != Followed::Dismissed {
                let end = now() + TURN;
                while !self.has_room(lock) && !MODEL && now() < end {
                    sleep(NAP);
                }
                line.leave();
            }
            CAME_BACK.set(Stamp::now());
        }
        Usage::waited_until(self.bell, Stamp::now());
    }

    /// Whether one more thread would add to the lock's throughput, or at least take nothing away.
    fn has_room(&self, lock: &impl Protocol) -> bool {
        const LOOKS: usize = 8;

        let flows = !self.is_on() && Crowding::of(self.bell, Stamp::now()) == Crowding::Roomy;
        let is_held = |_: &usize| {
            (0..4).for_each(|_| spin_loop());
            lock.is_held()
        };
        flows || (0..LOOKS).filter(is_held).count() <= LOOKS / 4
    }
}
