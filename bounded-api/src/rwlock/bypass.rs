//! Letting readers in that the count leaves out, for a lock that records them elsewhere.
//!
//! Such a reader records itself with a `SeqCst` write, and is in if [`RawRwLock::lets_bypass`] then
//! holds. A writer takes the claim, fences, and waits until it finds no record. So one of the two sees
//! the other.

use super::RawRwLock;
use super::state::{BYPASSED, CLOSER_ASLEEP, HELD, State};
use core::sync::atomic::Ordering::{self, Relaxed};
use lock_support::internal::{Signal, note_plain_release};

/// Tells a closer that a bypassing reader has left, without touching the lock.
pub struct Farewell {
    state: State,
    closer: Signal,
}

impl Farewell {
    /// Whether there may be bypassing readers. It stays true for one of them until that leaves.
    #[inline(always)]
    pub fn is_bypassed(&self) -> bool {
        self.state.any(BYPASSED)
    }

    /// Follows the store that erases the reader's record.
    #[inline(always)]
    pub fn say(self) {
        // Without a clock the closer has no backstop.
        if self.state.any(CLOSER_ASLEEP) || !lock_support::internal::HAS_CLOCK {
            self.closer.wake(false);
        } else {
            note_plain_release();
        }
    }
}

#[doc(hidden)]
impl RawRwLock {
    /// Lets readers bypass the count until the next write, unless one may be on its way.
    pub fn allow_bypass(&self) {
        // Relaxed: a read-modify-write carries the last write's release along.
        self.update(Relaxed, |state| {
            (!state.any(HELD | BYPASSED)).then(|| state.with(BYPASSED))
        });
    }

    /// Whether a reader may bypass the count.
    #[inline(always)]
    #[cfg_attr(lock_models, track_caller)]
    pub fn lets_bypass(&self, order: Ordering) -> bool {
        self.0.load(order) & (BYPASSED | HELD) == BYPASSED
    }

    /// Comes before the store that erases a reader's record.
    #[inline(always)]
    pub fn farewell(&self) -> Farewell {
        Farewell {
            state: self.state(),
            closer: self.closer(),
        }
    }
}
