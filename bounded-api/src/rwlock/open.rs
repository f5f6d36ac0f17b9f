//! Opening the gate and giving up the claim, in one change of the word.

use super::state::{CLOSED, NOTED, OWED, READERS_ASLEEP, READERS_CLAIM, State, TURN};
use super::{PATIENCE_MICROS, RawRwLock};
use crate::api::interface::Fairness;
use core::cell::Cell;
use core::sync::atomic::Ordering::{Acquire, Release};
use lock_support::internal::Stamp;
use lock_support::internal::bounded::{self, HELD, KEPT_AT, WAITERS, Word};

/// How many readers are woken before the gate opens. Many more would go back to sleep before it does.
const EARLY: usize = 16;

/// What the thread with the claim gives up, and what it keeps.
#[derive(Clone, Copy)]
pub(super) struct Trade {
    reads: bool,
    /// The read has a pass.
    is_noted: bool,
    keeps_claim: bool,
    is_fair: bool,
    /// It has woken a reader. The bits that say that one sleeps may be stale.
    has_called: bool,
}

impl Trade {
    const ALL: Self = Self {
        reads: false,
        is_noted: false,
        keeps_claim: false,
        is_fair: false,
        has_called: false,
    };

    #[inline]
    pub(super) fn leaving(fairness: Fairness) -> Self {
        Self {
            is_fair: fairness == Fairness::Fair,
            ..Self::ALL
        }
    }

    #[inline]
    pub(super) fn reading(is_noted: bool) -> Self {
        Self {
            reads: true,
            is_noted,
            ..Self::ALL
        }
    }

    #[inline]
    pub(super) fn keeping_claim() -> Self {
        Self {
            keeps_claim: true,
            ..Self::ALL
        }
    }

    /// Whether the readers that sleep in `old` may pass the next closer. The last of them to give up
    /// lowers both bits.
    fn favours_readers(self, old: State) -> bool {
        old.any(READERS_CLAIM)
            || old.any(READERS_ASLEEP) && (self.reads || self.keeps_claim || self.is_fair)
    }

    /// What becomes of `old`, if its claim becomes `claim`.
    fn applied(self, old: State, mut claim: bounded::State) -> State {
        let mut new = old.without(CLOSED | READERS_ASLEEP | READERS_CLAIM);
        // The closer must wait only for a reader that is sure to come.
        if self.has_called && self.favours_readers(old) {
            new = new.with(if self.is_fair { TURN } else { OWED });
            claim = claim.stamped(Stamp::now());
        } else if old.any(OWED) && claim.0 == 0 {
            claim.0 = old.claim().0 & KEPT_AT;
        }
        let noted = if self.is_noted { NOTED } else { 0 };
        (new.with_claim(claim).tidied().with(noted)).plus_readers(self.reads.into())
    }
}

/// The lower half of the word, as the bounded mutex sees it.
pub(super) struct Claim<'a> {
    lock: &'a RawRwLock,
    /// What a release does to the upper half.
    trade: Trade,
    /// The state that this release changed.
    before: Cell<State>,
}

impl<'a> Claim<'a> {
    pub(super) fn of(lock: &'a RawRwLock) -> Self {
        Self {
            lock,
            trade: Trade::ALL,
            before: Cell::new(State(0)),
        }
    }
}

// SAFETY: Each change is one atomic operation on the lock, whose first three bytes are no other key.
unsafe impl Word for Claim<'_> {
    fn key(&self) -> usize {
        self.lock.address()
    }

    fn state(&self) -> bounded::State {
        self.lock.state().claim()
    }

    fn update(&self, mut change: impl FnMut(bounded::State) -> Option<bounded::State>) -> bool {
        let change = |old: State| Some(old.with_claim(change(old.claim())?));
        // Acquire pairs with every release of the claim.
        self.lock.update(Acquire, change).is_some()
    }

    fn release(&self, mut change: impl FnMut(bounded::State) -> Option<bounded::State>) -> bool {
        let change = |old: State| Some(self.trade.applied(old, change(old.claim())?));
        // Release pairs with every entry.
        let before = self.lock.update(Release, change);
        self.before.set(before.unwrap_or(State(0)));
        before.is_some()
    }
}

impl RawRwLock {
    /// Opens the gate, for the thread with the claim.
    #[inline(never)]
    pub(super) fn trade(&self, mut trade: Trade) {
        let (state, readers) = (self.state(), self.readers());
        // A reader that takes our core then gives it back, which it would not do at an open gate. That
        // makes up for a turn, and is not worth the longer hold otherwise.
        if state.is_written() && trade.favours_readers(state) {
            trade.has_called = readers.wake_up_to(EARLY, true);
        }
        let claim = Claim {
            trade,
            ..Claim::of(self)
        };
        let without_ado = |state: bounded::State| {
            if trade.keeps_claim {
                Some(state)
            } else if !state.any(WAITERS) && !state.is_slow() {
                Some(bounded::State(0))
            } else {
                (!trade.is_fair && state.is_routine()).then_some(bounded::State(state.0 & !HELD))
            }
        };
        match claim.release(without_ado) {
            true => lock_support::internal::Usage::forget_hold(),
            false => bounded::release(&claim, PATIENCE_MICROS, trade.is_fair),
        }
        let before = claim.before.get();
        if before.any(READERS_ASLEEP) {
            readers.wake(trade.favours_readers(before));
        }
    }
}
