//! Letting readers in that the count leaves out, for a lock that records them elsewhere.
//!
//! Such a reader records itself with a `SeqCst` write, and is in if [`RawRwLock::lets_bypass`] then
//! holds. A writer takes the claim, fences, and waits until it finds no record. So one of the two sees
//! the other.

use super::RawRwLock;
use super::state::{BYPASSED, CLOSER_ASLEEP, HELD};
use core::sync::atomic::Ordering::{self, Release};
use lock_support::internal::{HAS_CLOCK, note_plain_release};

#[doc(hidden)]
impl RawRwLock {
    /// Lets readers bypass the count until the next write, unless one may be on its way.
    pub fn allow_bypass(&self) {
        // Release pairs with taking the claim, so that a closer knows where to look for records. As a
        // read-modify-write, it also carries the last write's release along.
        self.update(Release, |state| {
            (!state.any(HELD | BYPASSED)).then(|| state.with(BYPASSED))
        });
    }

    /// Whether a reader may bypass the count.
    #[inline(always)]
    #[cfg_attr(lock_models, track_caller)]
    pub fn lets_bypass(&self, order: Ordering) -> bool {
        self.0.load(order) & (BYPASSED | HELD) == BYPASSED
    }

    /// Whether there may be bypassing readers. It stays true for one of them until that leaves.
    #[inline(always)]
    pub fn is_bypassed(&self) -> bool {
        self.state().any(BYPASSED)
    }

    /// Has `erase` remove a reader's record, and tells the closer without touching the lock again.
    #[inline(always)]
    pub fn end_bypass(&self, erase: impl FnOnce()) {
        let (state, closer) = (self.state(), self.closer());
        erase();
        // Without a clock the closer has no backstop.
        if state.any(CLOSER_ASLEEP) || !HAS_CLOCK {
            closer.wake(false);
        } else {
            note_plain_release();
        }
    }
}
