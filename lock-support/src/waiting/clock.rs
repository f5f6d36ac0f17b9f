//! Deadlines, and times small enough to keep in an atomic.

use crate::sync::{MODEL, now};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// Whether `deadline` has passed. `None` never does.
pub fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| deadline <= now())
}

/// Whichever of `time` and `deadline` comes first.
pub fn earlier(time: Instant, deadline: Option<Instant>) -> Option<Instant> {
    Some(deadline.map_or(time, |deadline| deadline.min(time)))
}

/// A time in microseconds. It wraps every 71 minutes, so it is fit only for advice.
#[derive(Clone, Copy)]
pub(crate) struct Stamp(pub(crate) u32);

impl Stamp {
    /// What a zeroed field holds: long before the first reading, unless the clock stands still.
    pub(crate) const NEVER: Self = Self(0);

    pub(crate) fn of(time: Instant) -> Self {
        const FIRST: u32 = if MODEL { 0 } else { 1 << 30 };
        static EPOCH: OnceLock<Instant> = OnceLock::new();
        /// Lets one thread set the epoch, so that none waits for another, as after a `fork`.
        static IS_CLAIMED: AtomicBool = AtomicBool::new(false);

        let Some(&epoch) = EPOCH.get() else {
            if !IS_CLAIMED.swap(true, Relaxed) {
                EPOCH.get_or_init(|| time);
            }
            return Self(FIRST);
        };
        Self(FIRST.wrapping_add((time - epoch).as_micros() as u32))
    }

    pub(crate) fn now() -> Self {
        Self::of(now())
    }

    pub(crate) fn micros_since(self, earlier: Self) -> u32 {
        self.0.wrapping_sub(earlier.0)
    }
}
