//! Bounded barging: a test-and-set word that any running thread may grab, unless a waiter has
//! claimed it.
//!
//! ```text
//!                 light users ─▶ [ followers, asleep │ head: claims at once          ] ─┐
//! a few tries ─▶                                                                         ├─▶ word
//!                 heavy users ─▶ [ followers, asleep │ head: claims when overdue     ] ─┘
//! ```
//!
//! 1. A release that finds a claim reserves the word for that lane's head. If both claim they take
//!    turns, so neither class starves the other.
//! 2. A head claims once it runs. So barging goes on while it is being woken, though for no longer
//!    than a [`tenure`], and the lock does not decay into a wake-up for each acquisition.
//! 3. Only a fair unlock depends on a waiter: a reservation lapses, and a stuck lane gets a new head.
//!    That is why the lanes are not the fair lock `R`, whose queue no one can pass.

mod acquire;
mod lane;
mod release;
mod state;
mod tenure;
mod word;

use crate::api::exclusive::{Exclusive, GuardState, Timed};
use crate::waiting::bell::Bell;
use core::{fmt, marker::PhantomData};
use state::State;
use std::time::Instant;
use word::Word;

/// A raw mutex that serves light users first, and lets heavy ones barge ahead of a waiter until it
/// has waited `PATIENCE_MICROS` microseconds.
///
/// A thread is a light user of a lock for its first 32 holds or 500 µs after a pause, and may keep up
/// bursts of some 25 short holds a millisecond apart. It waits for the present hold, and for other
/// light users.
///
/// After its patience, a heavy user waits for one wake-up and two holds for each waiter ahead of
/// it, and light users may come between each two of those. Barging goes on during a wake-up, for no
/// longer than the patience again unless other work would take the freed core anyway.
///
/// `R` is the sleeping `RawMutex` of one of the four fair locks. All four give the same lock.
pub struct RawBounded<R, const PATIENCE_MICROS: u32 = 1000> {
    word: Word,
    family: PhantomData<R>,
}

// SAFETY: The lock is held by whoever moved `state` to held, and releasing only stores and wakes.
unsafe impl<R: Timed, const PATIENCE_MICROS: u32> Exclusive for RawBounded<R, PATIENCE_MICROS> {
    const UNLOCKED: Self = Self {
        word: Word::new(),
        family: PhantomData,
    };

    #[inline]
    fn acquire(&self) {
        if !self.word.take(State::FREE, State::HELD) {
            self.word.acquire_slowly(PATIENCE_MICROS, None);
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.word.take(State::FREE, State::HELD) || self.word.attempt(None)
    }

    #[inline]
    unsafe fn release(&self) {
        self.word.release(PATIENCE_MICROS);
    }

    #[inline]
    unsafe fn release_fairly(&self) {
        self.word.release_fairly(PATIENCE_MICROS);
    }

    #[inline]
    fn is_held(&self) -> bool {
        !self.word.is_open(self.word.state())
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        self.word.heavy.is_led() || self.word.light.is_led() || self.bell().has_notified()
    }
}

// SAFETY: As for `Exclusive`. `will_ring` only loads.
unsafe impl<R: Timed, const PATIENCE_MICROS: u32> Timed for RawBounded<R, PATIENCE_MICROS> {
    #[inline]
    fn acquire_until(&self, deadline: Option<Instant>) -> bool {
        self.word.acquire_slowly(PATIENCE_MICROS, deadline)
    }

    fn bell(&self) -> Bell {
        Bell::of(&self.word)
    }

    fn will_ring(&self) -> bool {
        self.word.state().is_held()
    }
}

crate::impl_raw_mutex!(base [R: Timed, const P: u32] RawBounded<R, P>, GuardState);
crate::impl_raw_mutex!(fair [R: Timed, const P: u32] RawBounded<R, P>);
crate::impl_raw_mutex!(timed [R: Timed, const P: u32] RawBounded<R, P>);

impl<R: Timed, const PATIENCE_MICROS: u32> fmt::Debug for RawBounded<R, PATIENCE_MICROS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawBounded")
            .field("locked", &self.is_held())
            .finish()
    }
}
