//! Letting readers in that the count leaves out, for a lock that records them elsewhere.
//!
//! Such a reader records itself with a `SeqCst` write, and is in if [`PlainRwLock::lets_bypass`]
//! then holds. A closer fences, and waits until its `HaveLeft` finds no record. So one of the two
//! sees the other.

use super::lock::PlainRwLock;
use super::state::{BYPASSED, CLOSED, State};
use super::wake;
use core::sync::atomic::Ordering::{self, Relaxed};
use lock_support::internal::Bell;

/// Tells a closer that a bypassing reader has left, without touching the lock.
pub(crate) struct Farewell(Bell);

impl Farewell {
    #[inline(always)]
    #[cfg_attr(loom, track_caller)]
    pub(crate) fn say(self) {
        self.0.ring(wake::CLOSER);
    }
}

impl PlainRwLock {
    /// Lets readers bypass the count until the next write, unless one is on its way.
    pub(crate) fn allow_bypass(&self) {
        let allow = |state| (!State(state).any(CLOSED | BYPASSED)).then_some(state | BYPASSED);
        // Relaxed: a read-modify-write carries the last write's release along.
        let _ = self.state.try_update(Relaxed, Relaxed, allow);
    }

    #[inline(always)]
    #[cfg_attr(loom, track_caller)]
    pub(crate) fn lets_bypass(&self, order: Ordering) -> bool {
        self.state.load(order) & (BYPASSED | CLOSED) == BYPASSED
    }

    /// Whether there may be bypassing readers. It stays true for one of them until that leaves.
    #[inline(always)]
    pub(crate) fn is_bypassed(&self) -> bool {
        self.state().any(BYPASSED)
    }

    #[inline(always)]
    pub(crate) fn farewell(&self) -> Farewell {
        Farewell(self.bell())
    }
}
