//! When to take a bias: after a long run by one thread, and a longer one each time it did not pay.
//!
//! The figures are only advice. They are read and written without ordering, and concurrent readers
//! may lose each other's updates.

use crate::threads;
use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::{AtomicU8, AtomicU16, MODEL};
use std::time::Duration;

/// The run needed at level 0. Each level doubles it.
const SHORTEST_RUN: u16 = 128;
/// A run of 4096 saves about what one revocation by system call costs.
const FIRST_LEVEL: u8 = 5;
/// A run of 65,536, at which the counter wraps.
const LAST_LEVEL: u8 = 9;

/// A bias has paid if it lasted this many times longer than it took to revoke. Judging by time keeps
/// counting off the owner's path, and bounds the share of time that revocations can waste.
const PAYBACK: u32 = 12;

/// The present run of unbiased holds by one thread.
pub(super) struct Run<'a> {
    pub(super) length: &'a AtomicU16,
    pub(super) thread: &'a AtomicU8,
}

impl Run<'_> {
    /// Counts a hold by the calling thread, and returns whether the run is worth a closer look.
    #[inline(always)]
    pub(super) fn extend(&self) -> bool {
        // The models take their biases explicitly.
        if MODEL {
            return false;
        }
        let thread = threads::hint();
        let length = if self.thread.load(Relaxed) == thread {
            self.length.load(Relaxed).wrapping_add(1)
        } else {
            self.thread.store(thread, Relaxed);
            1
        };
        self.length.store(length, Relaxed);
        length.is_multiple_of(SHORTEST_RUN)
    }

    /// Whether the run has just reached the length that earns the bias at `level`.
    pub(super) fn earns(&self, level: Level) -> bool {
        u32::from(self.length.load(Relaxed)).is_multiple_of(u32::from(SHORTEST_RUN) << level.0)
    }

    pub(super) fn restart(&self) {
        if !MODEL {
            self.length.store(0, Relaxed);
        }
    }
}

/// How reluctant a lock is to take a bias.
#[derive(Clone, Copy)]
pub(super) struct Level(pub(super) u8);

impl Level {
    pub(super) const FIRST: Self = Self(FIRST_LEVEL);

    /// The level after a bias that lasted for `lifetime` and took `cost` to revoke.
    pub(super) fn after(self, lifetime: Duration, cost: Duration) -> Self {
        let paid = lifetime / PAYBACK > cost;
        Self(if paid {
            self.0.saturating_sub(1)
        } else {
            (self.0 + 2).min(LAST_LEVEL)
        })
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    fn run_needed(level: Level) -> usize {
        let run = Run {
            length: &AtomicU16::new(0),
            thread: &AtomicU8::new(0),
        };
        (1..).find(|_| run.extend() && run.earns(level)).unwrap()
    }

    #[test]
    fn the_run_grows_with_each_loss_and_shrinks_with_each_gain() {
        let cost = Duration::from_micros(10);
        let after =
            |times, lifetime| (0..times).fold(Level::FIRST, |it, _| it.after(lifetime, cost));
        assert_eq!(run_needed(Level::FIRST), 4096);
        assert_eq!(run_needed(after(1, cost)), 16_384);
        assert_eq!(run_needed(after(20, cost)), 65_536);
        assert_eq!(run_needed(after(1, cost * 100)), 2048);
        assert_eq!(run_needed(after(20, cost * 100)), 128);
    }
}
