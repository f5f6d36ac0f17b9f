//! A line of waiters: a *head*, which watches the lock, and *followers*, asleep in order behind it.
//!
//! | Flags             | State                                                        |
//! |-------------------|--------------------------------------------------------------|
//! | none              | empty                                                        |
//! | `LED`             | a head alone, which can leave with one atomic operation      |
//! | `LED`, `FOLLOWED` | a head that must look in `parking_lot_core` for a successor  |
//!
//! A follower that times out just leaves `parking_lot_core`'s queue, so nothing piles up. A line
//! decides only who tries next, and the lock's own atomics order the data. So a second head, which
//! a follower may make of itself, costs order but never exclusion.

#![cfg_attr(
    not(loom),
    allow(unreachable_pub, reason = "the models use it directly")
)]

use super::flags::{FOLLOWED, Flags, LED};
use super::parking::pick;
use crate::sync::{park, unpark_filter};
use core::{cell::Cell, ptr};
use parking_lot_core::{
    DEFAULT_UNPARK_TOKEN, FilterOp, ParkResult, ParkToken, UnparkResult, UnparkToken,
};
use std::time::Instant;

const DISMISSED: UnparkToken = UnparkToken(1);

/// How a follower's sleep ended.
#[derive(PartialEq)]
pub enum Followed {
    /// It is the head.
    Leads,
    /// It is out of the line.
    Dismissed,
    /// The same, at its deadline.
    TimedOut,
}

/// The line whose flags are in this word.
pub struct Line<'a, F>(pub &'a F);

impl<F: Flags> Line<'_, F> {
    fn key(&self) -> usize {
        ptr::from_ref(self.0).addr()
    }

    #[inline]
    pub(crate) fn is_led(&self) -> bool {
        self.0.any(LED)
    }

    /// Makes the caller the head of an empty line.
    pub fn try_lead(&self) -> bool {
        !self.is_led() && self.0.raise(LED) == 0
    }

    /// Sleeps until the caller is the head, is dismissed, or the deadline passes.
    pub fn follow(&self, deadline: Option<Instant>) -> Followed {
        self.follow_as(0, 0, deadline)
    }

    /// [`follow`](Self::follow), under the name `token`, and raising `flags` on the way to sleep.
    pub(crate) fn follow_as(&self, token: usize, flags: u8, deadline: Option<Instant>) -> Followed {
        let has_head = || self.0.raise(LED | FOLLOWED | flags) & LED != 0;
        let (key, token) = (self.key(), ParkToken(token));
        #[cfg(feature = "deadlock_detection")]
        crate::deadlock::waits::before_sleep();
        // SAFETY: `Flags` is sealed, so the key is the address of a word that we borrow. The
        // closures neither panic nor park.
        match unsafe { park(key, has_head, || (), |_, _| (), token, deadline) } {
            ParkResult::TimedOut => Followed::TimedOut,
            ParkResult::Unparked(DISMISSED) => Followed::Dismissed,
            _ => Followed::Leads,
        }
    }

    /// Sends the first follower on its way, past the head. Returns whether there was one.
    #[cfg_attr(loom, track_caller)]
    pub fn dismiss_one(&self) -> bool {
        let update = |result: UnparkResult| {
            if !result.have_more_threads {
                self.0.lower(FOLLOWED);
            }
            DISMISSED
        };
        // SAFETY: As in `follow_as`.
        let dismiss = || unsafe { unpark_filter(self.key(), pick(1, |_| true), update) };
        self.0.any(FOLLOWED) && dismiss().unparked_threads != 0
    }

    /// Takes the head out of a line that has no followers, or returns `false`.
    pub(crate) fn try_close(&self) -> bool {
        self.0.lower_unless(LED, FOLLOWED)
    }

    /// Takes the head out of the line, and wakes the next one.
    pub fn leave(&self) {
        if !self.try_close() {
            self.promote(None, 0, |_| ());
        }
    }

    /// Makes the follower named `token`, or else the first, the head. If that leaves no followers,
    /// it lowers `flags`. It gives `last` the new head's name, after its last use of the word
    /// and before the wake-up.
    ///
    /// Returns `false`, having done nothing, if there are followers but the named one has gone.
    #[cfg_attr(loom, track_caller)]
    pub(crate) fn promote(
        &self,
        token: Option<usize>,
        flags: u8,
        last: impl FnOnce(Option<usize>),
    ) -> bool {
        let chosen = Cell::new(None);
        let filter = pick(1, |ParkToken(found)| {
            chosen.set(Some(found).filter(|&found| token.is_none_or(|token| found == token)));
            chosen.get().is_some()
        });
        let update = |result: UnparkResult| {
            match (result.unparked_threads, result.have_more_threads) {
                (0, true) => return DEFAULT_UNPARK_TOKEN,
                (0, false) => self.0.lower(LED | FOLLOWED | flags),
                (_, false) => self.0.lower(FOLLOWED | flags),
                (_, true) => {}
            }
            last(chosen.get());
            DEFAULT_UNPARK_TOKEN
        };
        // SAFETY: As in `follow_as`. `last` is this crate's, and only stores.
        let result = unsafe { unpark_filter(self.key(), filter, update) };
        result.unparked_threads != 0 || !result.have_more_threads
    }

    /// The follower whose token has the greatest `age`.
    pub(crate) fn eldest(&self, age: impl Fn(usize) -> u32) -> Option<usize> {
        let mut eldest = None;
        let look = |ParkToken(token)| {
            if eldest.is_none_or(|eldest| age(token) > age(eldest)) {
                eldest = Some(token);
            }
            FilterOp::Skip
        };
        // SAFETY: As in `follow_as`. `age` is this crate's, and only subtracts.
        unsafe { unpark_filter(self.key(), look, |_| DEFAULT_UNPARK_TOKEN) };
        eldest
    }
}
