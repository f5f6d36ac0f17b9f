//! The lock's three words, and the rule for who may enter.

use super::line::{Line, Tally};
use super::state::{BYPASSED, CLAIMED, CLOSED, KEPT, OWED, READER, State, WRITING};
use core::sync::atomic::Ordering::{Acquire, Relaxed};
use lock_support::internal::{AtomicUsize, Bell};

/// A raw reader-writer lock with no bias, no allocation and no destructor.
///
/// Reading panics beyond about 2^58 live or forgotten read guards, or 2^26 on 32-bit targets.
pub struct PlainRwLock {
    pub(super) state: AtomicUsize,
    readers: Line,
    claimants: Line,
}

/// Which line a thread waits in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Readers,
    Claimants,
}

/// What a thread has come for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Want {
    Read,
    /// To read, past a closer for as long as that has another reader to wait for.
    ReadRecursively,
    ReadUpgradably,
    /// To write, or failing that to become the closer.
    Write,
}

impl Want {
    pub(super) fn side(self) -> Side {
        match self {
            Self::Read | Self::ReadRecursively => Side::Readers,
            Self::ReadUpgradably | Self::Write => Side::Claimants,
        }
    }
}

/// What keeps a thread out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Obstacle {
    /// Another thread's claim.
    Claim,
    /// The turn of other threads, of this side.
    Turn(Side),
    TooManyReaders,
}

impl PlainRwLock {
    pub(super) const fn new() -> Self {
        Self {
            state: AtomicUsize::new(0),
            readers: Line::new(),
            claimants: Line::new(),
        }
    }

    #[inline(always)]
    pub(super) fn state(&self) -> State {
        State(self.state.load(Relaxed))
    }

    #[inline(always)]
    pub(super) fn line(&self, side: Side) -> &Line {
        match side {
            Side::Readers => &self.readers,
            Side::Claimants => &self.claimants,
        }
    }

    #[inline(always)]
    pub(super) fn tallies(&self) -> [Tally; 2] {
        [self.readers.tally(), self.claimants.tally()]
    }

    #[inline(always)]
    pub(super) fn bell(&self) -> Bell {
        Bell::of(&self.state)
    }

    /// The flags outlive a turn whose last waiter gave up, and then bind nobody.
    pub(super) fn owes_readers(&self, state: State) -> bool {
        state.any(OWED) && self.readers.tally().has_turn()
    }

    /// Whether the claimants have a turn that keeps out a newcomer of `side`.
    fn owes_claimants(&self, state: State, side: Side) -> bool {
        (state.is_reserved() || side == Side::Claimants && state.any(KEPT))
            && self.claimants.tally().has_turn()
    }

    /// What `state` becomes when a thread enters. It is `admitted` if it is taking its turn.
    #[inline]
    pub(super) fn after_entry(
        &self,
        state: State,
        want: Want,
        admitted: bool,
    ) -> Result<usize, Obstacle> {
        let passes = match want.side() {
            Side::Readers if state.is_written() => return Err(Obstacle::Claim),
            Side::Claimants if state.any(CLAIMED) => return Err(Obstacle::Claim),
            _ if want != Want::Write && state.is_full() => return Err(Obstacle::TooManyReaders),
            _ if want == Want::ReadRecursively => {
                admitted || state.has_readers() || state.any(BYPASSED)
            }
            _ => admitted,
        };
        if !passes && self.owes_claimants(state, want.side()) {
            return Err(Obstacle::Turn(Side::Claimants));
        }
        match want {
            Want::Write
                if state.has_readers() || state.any(BYPASSED) || self.owes_readers(state) =>
            {
                Ok(state.0 & !KEPT | CLAIMED | CLOSED)
            }
            Want::Write => Ok(WRITING),
            Want::ReadUpgradably => Ok(state.0 & !(CLOSED | KEPT) | CLAIMED),
            _ if passes || !state.any(CLOSED) => Ok(state.0 + READER),
            _ if state.any(CLAIMED) => Err(Obstacle::Claim),
            _ if self.owes_readers(state) => Err(Obstacle::Turn(Side::Readers)),
            _ => Ok(state.0 - CLOSED + READER),
        }
    }

    /// Enters if nothing is in the way, and returns the states before and after.
    #[inline]
    pub(super) fn attempt(&self, want: Want, admitted: bool) -> Result<[State; 2], Obstacle> {
        let mut old = self.state.load(Relaxed);
        loop {
            let new = self.after_entry(State(old), want, admitted)?;
            // Acquire pairs with every release of a hold.
            match self.state.compare_exchange(old, new, Acquire, Relaxed) {
                Ok(_) => return Ok([State(old), State(new)]),
                // The failure has fetched the line. Backing off would lose it, and with it half of the
                // throughput of 64 cores.
                Err(found) => old = found,
            }
        }
    }
}
