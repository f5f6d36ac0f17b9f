//! Keeps threads that would only hold up a fair lock's queue out of it.
//!
//! With more busy threads than cores, a thread that releases the lock and comes straight back joins
//! behind a waiter that has no core, and has to give up its own. Every acquisition then costs a
//! context switch, for good. So, as in Malthusian locks, threads that [hammer](Usage::Hammering)
//! the lock take turns at it, and the others sleep in a [`Line`] where they hold nobody up:
//!
//! 1. *Fewer.* A waiter that gives up its core reports a *jam*. A hammering thread that finds one,
//!    and cannot clear it with a few yields, joins the line.
//! 2. *More.* The head of the line comes back at once if the lock has room, and else after a nap.
//! 3. *Others.* A thread that has had its [`TURN`] changes places with the first follower.
//!
//! This decides only when a thread calls on the algorithm. Two jammed locks may share a line, by
//! hash, at no worse cost than a turn spent aside.

use super::protocol::Protocol;
use crate::sync::{AtomicU8, AtomicUsize, MODEL, now, sleep, spin_loop};
use crate::waiting::bell::Bell;
use crate::waiting::clock::Stamp;
use crate::waiting::crowding::Crowding;
use crate::waiting::flags::{FOLLOWED, Flags};
use crate::waiting::line::{Followed, Line};
use crate::waiting::spin::{MANY_YIELDS, retry};
use crate::waiting::usage::Usage;
use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// Some twenty times what a change of threads costs.
const TURN: Duration = Duration::from_micros(300);
/// With a timer's slack and a wake-up, most of a turn.
const NAP: Duration = Duration::from_micros(120);
/// The longest that a thread follows, which takes a thousand ahead of it, or a head that is gone.
const LONGEST: Duration = Duration::from_millis(250);

/// Above the flags of the line.
const JAMMED: u8 = 4;

static FLAGS: [AtomicU8; if MODEL { 1 } else { 1024 }] = [const { AtomicU8::new(0) }; _];

/// The lock that a thread last stepped aside from, for each entry of `FLAGS`. It is only advice, so
/// it is `Relaxed`.
static LOCKS: [AtomicUsize; 1024] = [const { AtomicUsize::new(0) }; _];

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

    /// Whether this call of `lock` must [`avoid`](Self::avoid) even an idle lock. Otherwise a thread
    /// that meets nobody would keep its turn for as long as it has a core.
    #[inline(always)]
    pub(super) fn is_time_to_look(bell: Bell) -> bool {
        /// Rare enough to cost nothing, and a fraction of a turn where holds are short.
        const PERIOD: u32 = 128;

        // Two in a row, since it takes two readings to show that a thread is straight back.
        Usage::holds(bell).is_some_and(|holds| holds % PERIOD < 2) && !MODEL
    }

    #[inline]
    fn is_on(&self) -> bool {
        self.flags.any(JAMMED)
    }

    /// Whether an arrival would wait behind a thread that has no core, in the queue or in the room.
    fn holds_up(&self, lock: &impl Protocol) -> bool {
        self.is_on() && lock.is_held() || lock.flags().any(FOLLOWED)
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

    /// Steps aside for a while, if the caller should.
    #[inline]
    pub(super) fn avoid(&self, lock: &impl Protocol) {
        if self.flags.any(JAMMED | FOLLOWED) || lock.flags().any(FOLLOWED) {
            self.avoid_slowly(lock);
        }
    }

    #[cold]
    fn avoid_slowly(&self, lock: &impl Protocol) {
        let arrived = now();
        if Usage::read(self.bell, Stamp::of(arrived)) != Usage::Hammering {
            return;
        }
        let steps_aside = if self.holds_up(lock) {
            !retry(MANY_YIELDS, Some(arrived + TURN), || !self.holds_up(lock))
        } else if self.has_had_its_turn(Stamp::of(arrived)) {
            Line(self.flags).dismiss_one()
        } else {
            return;
        };
        if steps_aside {
            self.stand_aside(arrived, lock);
        }
        Usage::waited_until(Stamp::now());
    }

    fn has_had_its_turn(&self, now: Stamp) -> bool {
        MODEL
            || u128::from(now.micros_since(CAME_BACK.get())) >= TURN.as_micros()
                && self.is_crowded(now)
                && self.bell.entry(&LOCKS).load(Relaxed) == self.bell.address()
    }

    fn is_crowded(&self, now: Stamp) -> bool {
        Crowding::of(self.bell, now) != Crowding::Roomy
    }

    fn stand_aside(&self, arrived: Instant, lock: &impl Protocol) {
        if !MODEL {
            self.bell.entry(&LOCKS).store(self.bell.address(), Relaxed);
        }
        let line = Line(self.flags);
        // A follower that gives up leads too, in case the head is gone, as after a `fork`.
        if line.try_lead() || line.follow(Some(arrived + LONGEST)) != Followed::Dismissed {
            if !MODEL && !self.has_room(lock) {
                sleep(NAP);
            }
            line.leave();
        }
        CAME_BACK.set(Stamp::now());
    }

    /// Whether one more thread would add to the lock's throughput, or at least take nothing away.
    fn has_room(&self, lock: &impl Protocol) -> bool {
        const LOOKS: usize = 8;

        let look = |_: &usize| {
            (0..4).for_each(|_| spin_loop());
            lock.is_held()
        };
        !self.holds_up(lock) && !self.is_crowded(Stamp::now())
            || (0..LOOKS).filter(look).count() <= LOOKS / 4
    }
}
