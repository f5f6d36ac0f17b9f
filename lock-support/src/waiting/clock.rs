//! Deadlines, and times small enough to keep in an atomic.

use crate::sync::{HAS_CLOCK, now};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Whether `deadline` has passed. `None` never does.
pub fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| deadline <= now())
}

/// A time in microseconds. It wraps every 71 minutes, and the clock may be coarse, frozen or absent,
/// so it is fit only for advice.
#[derive(Clone, Copy)]
pub struct Stamp(pub(crate) u32);

impl Stamp {
    /// Long before the first reading.
    pub(crate) const NEVER: Self = Self(0);
    const FIRST: Self = Self(1 << 30);

    /// The present.
    pub fn now() -> Self {
        static EPOCH: OnceLock<Instant> = OnceLock::new();
        /// Lets one thread set the epoch, so that none waits for another, as after a `fork`.
        static IS_CLAIMED: AtomicBool = AtomicBool::new(false);

        if !HAS_CLOCK {
            return Self::FIRST;
        }
        let time = now();
        let Some(&epoch) = EPOCH.get() else {
            if !IS_CLAIMED.swap(true, Relaxed) {
                EPOCH.get_or_init(|| time);
            }
            return Self::FIRST;
        };
        Self::FIRST.plus((time - epoch).as_micros() as u32)
    }

    pub(crate) fn plus(self, micros: u32) -> Self {
        Self(self.0.wrapping_add(micros))
    }

    /// So much earlier.
    pub fn minus(self, micros: u32) -> Self {
        self.plus(micros.wrapping_neg())
    }

    /// How long ago this was.
    pub fn elapsed(self) -> Duration {
        Duration::from_micros(Self::now().micros_since(self).into())
    }

    /// How long this is after `earlier`.
    pub fn micros_since(self, earlier: Self) -> u32 {
        self.0.wrapping_sub(earlier.0)
    }
}
