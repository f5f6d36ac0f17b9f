//! When to take a bias: after a long run by one thread, and a longer one each time it did not pay.
//!
//! The figures are only advice. They are read and written without ordering, and concurrent readers
//! may lose each other's updates.

use crate::threads;
use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::{AtomicU8, AtomicU16, MODEL, now};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The run needed at level 0. Each level doubles it.
const SHORTEST_RUN: u16 = 128;
/// A run of 4096 saves about what one revocation by system call costs.
const FIRST_LEVEL: u8 = 5;
/// A run of 65,536, at which the counter wraps.
const LAST_LEVEL: u8 = 9;

/// A bias that a guest had to force has paid if it lasted this many times longer than that took.
/// Judging by time keeps counting off the owner's path, and bounds the share that barriers can
/// waste.
const PAYBACK: u32 = 12;

/// A bias that ends with the owner's answer costs a few cache misses, which this long repays.
const ANSWER_PAYBACK: Duration = Duration::from_nanos(1000);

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

    /// The level after a bias, taken at `taken`, that ends now: by the owner's answer, or by a
    /// guest that began to force it at `forced_from`.
    pub(super) fn after_bias(self, taken: Instant, forced_from: Option<Instant>) -> Self {
        /// A barrier interrupts the whole process. So a bias must repay it from the time since the
        /// last one, or a thread with many locks would count the same time for each of them.
        static LAST_FORCED: Mutex<Option<Instant>> = Mutex::new(None);

        let now = now();
        let Some(started) = forced_from else {
            return self.after(now - taken > ANSWER_PAYBACK, 1);
        };
        let last = LAST_FORCED
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .replace(now);
        let lifetime = started - last.map_or(taken, |last| last.max(taken));
        self.after(lifetime / PAYBACK > now - started, 2)
    }

    fn after(self, paid: bool, penalty: u8) -> Self {
        Self(if paid {
            self.0.saturating_sub(1)
        } else {
            (self.0 + penalty).min(LAST_LEVEL)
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
    fn old_biases_that_are_forced_together_do_not_all_count_as_paid() {
        let taken = now();
        std::thread::sleep(Duration::from_millis(20));
        let started = Some(now());
        Level::FIRST.after_bias(taken, started);
        assert!(Level::FIRST.after_bias(taken, started).0 > FIRST_LEVEL);
        assert!(Level::FIRST.after_bias(taken, None).0 < FIRST_LEVEL);
    }

    #[test]
    fn the_run_grows_with_each_loss_and_shrinks_with_each_gain() {
        let after = |times, paid| (0..times).fold(Level::FIRST, |it, _| it.after(paid, 2));
        assert_eq!(run_needed(Level::FIRST), 4096);
        assert_eq!(run_needed(after(1, false)), 16_384);
        assert_eq!(run_needed(after(20, false)), 65_536);
        assert_eq!(run_needed(after(1, true)), 2048);
        assert_eq!(run_needed(after(20, true)), 128);
    }
}
