//! A reader-writer lock in one word: a bounded mutex for writers and upgradable readers, and a gate
//! for readers.
//!
//! 1. A writer takes the mutex, the *claim*, then closes the gate and waits for the readers inside. An
//!    upgrade does the last two.
//! 2. Opening the gate wakes all its sleepers. If one of them is light or overdue they get a *turn*:
//!    they may pass the next closer, which does not write until the eldest has been in. A light reader
//!    counts as older than it is.
//! 3. A turn gives nobody a hold, and lapses as what is kept in the mutex does.
//! 4. A reader that has passed a closer may [`pass`] it again. And a closer that has waited for a second,
//!    or for 50 ms after a turn, lets the sleepers in, since it may be waiting for one of them. It waits
//!    four times as long before it does so again, so that overlapping reads cannot starve it.
//! 5. A release changes the word once, and from then on uses only the lock's address.
//!
//! Every write to the word is a read-modify-write. Entering acquires, and leaving releases.

mod bypass;
mod close;
mod lend;
mod open;
mod pass;
mod read;
mod state;

use crate::api::interface::{Fairness, Limit, Mode, ReaderWriter};
use core::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
#[cfg(target_has_atomic = "64")]
use lock_support::internal::AtomicU64;
use lock_support::internal::{GuardState, Signal, Usage, bounded::WAITERS};
use open::Trade;
use state::{
    CLOSED, CLOSER_ASLEEP, HELD, NOTED, READER, READERS_ASLEEP, READERS_CLAIM, State, WRITING,
};
use std::fmt;
#[cfg(not(target_has_atomic = "64"))]
use {crate::portable::TryUpdate, portable_atomic::AtomicU64};

/// How long a heavy user may be overtaken, as in the mutex.
const PATIENCE_MICROS: u32 = 1000;

/// A raw reader-writer lock that starves neither side.
///
/// With 2^24 read guards at once, live or forgotten, it stays locked for reading for good.
pub struct RawRwLock(AtomicU64);

impl RawRwLock {
    #[inline(always)]
    fn state(&self) -> State {
        State(self.0.load(Relaxed))
    }

    /// Applies `change` unless it declines, and returns the state that it changed.
    #[inline(always)]
    #[cfg_attr(lock_models, track_caller)]
    fn update(
        &self,
        order: Ordering,
        mut change: impl FnMut(State) -> Option<State>,
    ) -> Option<State> {
        let change = |bits| change(State(bits)).map(|state| state.0);
        self.0.try_update(order, Relaxed, change).ok().map(State)
    }

    fn withdraw(&self, bits: u64) {
        self.0.fetch_and(!bits, Relaxed);
    }

    /// Makes the lock written if its whole state is `ours`.
    #[inline(always)]
    fn write_from(&self, ours: u64) -> bool {
        // Acquire pairs with every release of a hold.
        (self.0.compare_exchange(ours, WRITING, Acquire, Relaxed)).is_ok()
    }

    #[inline(always)]
    fn address(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }

    /// The claim's queues are at the first three bytes.
    #[inline(always)]
    fn readers(&self) -> Signal {
        Signal::of::<3, _>(self)
    }

    #[inline(always)]
    fn closer(&self) -> Signal {
        Signal::of::<4, _>(self)
    }

    /// Takes the lock in `mode` if nothing is in the way. It may also fail while threads wait, or have.
    #[doc(hidden)]
    #[inline(always)]
    pub fn acquire_if_idle(&self, mode: Mode) -> bool {
        let (obstacle, hold) = match mode {
            Mode::Shared => (CLOSED | NOTED, READER),
            Mode::Upgradable => (HELD, HELD),
            Mode::Exclusive => return self.write_from(0),
        };
        let add = |state: State| state.0.checked_add(hold).filter(|_| !state.any(obstacle));
        // Acquire pairs with the end of the last write.
        self.update(Acquire, |state| add(state).map(State))
            .is_some()
    }

    #[inline(always)]
    fn end_read(&self) {
        #[cold]
        #[inline(never)]
        fn tell(closer: Signal, lock: usize, before: State) {
            pass::end_read(lock);
            Usage::end_hold(lock);
            if before.any(CLOSER_ASLEEP) && before.has_one_reader() {
                closer.wake(false);
            }
        }

        let (closer, lock) = (self.closer(), self.address());
        // Release pairs with every way to begin a write.
        let before = State(self.0.fetch_sub(READER, Release));
        if before.any(CLOSED | NOTED) {
            tell(closer, lock, before);
        }
    }

    /// Ends a hold that has the claim, and is the whole state `ours` unless others are about.
    #[inline(always)]
    fn end_claim(&self, ours: u64, fairness: Fairness) {
        // Release pairs with every entry.
        if self.0.compare_exchange(ours, 0, Release, Relaxed).is_err() {
            self.trade(Trade::leaving(fairness));
        }
    }
}

// SAFETY: The claim is a mutex. Only its holder closes the gate, and it writes only once it has seen
// no readers behind the closed gate, after which none enters. A changing mode keeps the claim.
unsafe impl ReaderWriter for RawRwLock {
    const UNLOCKED: Self = Self(AtomicU64::new(0));

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        self.acquire_if_idle(mode)
            || match mode {
                Mode::Shared => self.read_slowly(false, limit),
                Mode::Upgradable => self.claim_slowly(limit),
                Mode::Exclusive => self.write_after(limit, &mut || true),
            }
    }

    #[inline(always)]
    fn read_recursively(&self, limit: Limit) -> bool {
        self.acquire_if_idle(Mode::Shared) || self.read_slowly(true, limit)
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        match mode {
            // A writer that waits for a reader has closed the gate, so this is always fair.
            Mode::Shared => self.end_read(),
            Mode::Upgradable => self.end_claim(HELD, fairness),
            Mode::Exclusive => self.end_claim(WRITING, fairness),
        }
    }

    #[inline]
    unsafe fn upgrade(&self, limit: Limit) -> bool {
        // SAFETY: The caller has an upgradable hold.
        unsafe { self.upgrade_after(limit, &mut || true) }
    }

    #[inline]
    unsafe fn downgrade(&self, _: Mode, to: Mode) {
        // The writer that this wakes is about to close the gate.
        let needs_pass = to == Mode::Shared && self.state().claim().any(WAITERS);
        if needs_pass {
            pass::issue(self.address());
        }
        self.trade(match to {
            Mode::Shared => Trade::reading(needs_pass),
            _ => Trade::keeping_claim(),
        });
    }

    #[inline]
    fn is_wanted(&self, mode: Mode) -> bool {
        self.state().any(match mode {
            Mode::Shared => CLOSED,
            _ => u64::from(WAITERS) | READERS_ASLEEP | READERS_CLAIM,
        })
    }

    fn is_held(&self) -> bool {
        let state = self.state();
        state.has_counted_readers() || state.claim().barged().is_none() || state.owes_readers()
    }

    fn is_held_exclusively(&self) -> bool {
        self.state().is_written()
    }
}

crate::impl_raw_rwlock!(RawRwLock, GuardState);

impl fmt::Debug for RawRwLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawRwLock")
            .field("locked", &self.is_held())
            .finish()
    }
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;

    /// A reader that an earlier release woke late has left its bits behind.
    #[test]
    fn no_turn_is_owed_to_a_reader_that_has_gone() {
        let trades = [Fairness::Barging, Fairness::Fair].map(Trade::leaving);
        for trade in trades
            .into_iter()
            .chain([Trade::reading(false), Trade::keeping_claim()])
        {
            for readers in [0, READER] {
                let lock = RawRwLock(AtomicU64::new(
                    WRITING | READERS_ASLEEP | READERS_CLAIM | readers,
                ));
                lock.trade(trade);
                assert!(!lock.state().any(state::TURN));
            }
        }
    }

    #[test]
    fn a_count_that_overflows_leaves_the_lock_read_for_good() {
        let lock = RawRwLock(AtomicU64::new(READER.wrapping_mul(3).wrapping_neg()));
        let is_read = || !lock.acquire(Mode::Exclusive, Limit::Try) && lock.is_held();
        for _ in 0..6 {
            assert!(lock.acquire(Mode::Shared, Limit::Try) && is_read());
        }
        for _ in 0..6 {
            // SAFETY: Acquired above.
            unsafe { lock.release(Mode::Shared, Fairness::Barging) };
            assert!(is_read() && !lock.is_held_exclusively());
        }
    }
}
