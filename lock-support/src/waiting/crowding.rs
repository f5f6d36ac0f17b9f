//! Whether long spins for a lock have been paying.
//!
//! A spin that sees the queue stand still has failed: the hold is long, or the thread that it waits
//! for needs its core. No system says cheaply which cores are to be had, so failures are rationed
//! instead. Each runs up a debt, which time pays off, and a lock too deep in debt is *crowded*. Its
//! waiters then sleep almost at once. So failed spins take a bounded share of any period.
//!
//! This is only advice: locks share entries by hash, and the accesses are `Relaxed`.

use super::bell::Bell;
use super::clock::Stamp;
use crate::sync::{AtomicU32, MODEL};
use core::sync::atomic::Ordering::Relaxed;

/// What a failure costs: some twenty times the spin.
const DEBT_MICROS: u32 = 4000;

/// When each debt will have been paid off.
static CLEAR_AT: [AtomicU32; if MODEL { 1 } else { 256 }] = [const { AtomicU32::new(0) }; _];

/// A lock's debt, as it was at one moment.
pub(crate) struct Crowding {
    entry: &'static AtomicU32,
    clear_at: Stamp,
}

impl Crowding {
    pub(crate) fn of(bell: Bell) -> Self {
        let entry = bell.entry(&CLEAR_AT);
        let clear_at = Stamp(if MODEL { 0 } else { entry.load(Relaxed) });
        Self { entry, clear_at }
    }

    fn debt(&self, now: Stamp) -> u32 {
        // Anything greater is a time in the past.
        Some(self.clear_at.micros_since(now))
            .filter(|&debt| debt <= 3 * DEBT_MICROS)
            .unwrap_or(0)
    }

    /// One failure alone is forgiven, since any thread can be interrupted.
    pub(crate) fn is_crowded(&self, now: Stamp) -> bool {
        self.debt(now) > DEBT_MICROS
    }

    /// Counts a failed spin, unless another waiter has done so for the same stall.
    pub(crate) fn charge(&self, now: Stamp) {
        let debt = self.debt(now).min(DEBT_MICROS) + DEBT_MICROS;
        let (old, new) = (self.clear_at.0, now.0.wrapping_add(debt));
        let _ = self.entry.compare_exchange(old, new, Relaxed, Relaxed);
    }
}
