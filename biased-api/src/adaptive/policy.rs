//! When to take a bias: after a long run by one thread, and a longer one each time it did not pay.
//!
//! The figures are only advice. They are read and written without ordering, and concurrent readers
//! may lose each other's updates.

use crate::threads;
use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::{AtomicU32, MODEL};
use std::time::Duration;

// From the bottom: the level, the length of the present run, and a hash of the thread making it.
const LEVEL_MASK: u32 = 0xf;
const RUN_SHIFT: u32 = 4;
const THREAD_MASK: u32 = 0xff << 24;

/// The run needed at level 0. Each level doubles it.
const SHORTEST_RUN: u32 = 64;
/// A run of 4096 saves about what one revocation by system call costs.
const FIRST_LEVEL: u32 = 6;
/// A run of 2^19, the longest power of two that the field holds.
const LAST_LEVEL: u32 = 13;

/// A bias has paid if it lasted this many times longer than it took to revoke. Judging by time keeps
/// counting off the owner's path, and bounds the share of time that revocations can waste.
const PAYBACK: u32 = 12;

pub(super) struct Policy(AtomicU32);

/// Levels are stored so that a zeroed lock is at the first.
fn level(state: u32) -> u32 {
    (state & LEVEL_MASK) ^ FIRST_LEVEL
}

impl Policy {
    pub(super) const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// Counts an unbiased hold, and returns whether the calling thread has earned the bias.
    #[inline]
    pub(super) fn count(&self) -> bool {
        // The models take their biases explicitly.
        if MODEL {
            return false;
        }
        let (state, thread) = (self.0.load(Relaxed), threads::hint() & THREAD_MASK);
        let same_thread = state & THREAD_MASK == thread;
        let run = if same_thread {
            (state & !THREAD_MASK) >> RUN_SHIFT
        } else {
            0
        } + 1;
        let earned = run >= SHORTEST_RUN << level(state);
        let run = if earned { 0 } else { run };
        self.0
            .store(thread | run << RUN_SHIFT | state & LEVEL_MASK, Relaxed);
        earned
    }

    /// Learns from a bias that lasted for `lifetime` and took `cost` to revoke.
    pub(super) fn judge(&self, lifetime: Duration, cost: Duration) {
        let level = level(self.0.load(Relaxed));
        let paid = lifetime / PAYBACK > cost;
        let level = if paid {
            level.saturating_sub(1)
        } else {
            (level + 2).min(LAST_LEVEL)
        };
        self.0.store(level ^ FIRST_LEVEL, Relaxed);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    fn run_needed(policy: &Policy) -> usize {
        1 + std::iter::repeat_with(|| policy.count())
            .position(|earned| earned)
            .unwrap()
    }

    #[test]
    fn the_run_grows_with_each_loss_and_shrinks_with_each_gain() {
        let (policy, cost) = (Policy::new(), Duration::from_micros(10));
        assert_eq!(run_needed(&policy), 4096);
        policy.judge(cost, cost);
        assert_eq!(run_needed(&policy), 16384);
        (0..20).for_each(|_| policy.judge(cost, cost));
        assert_eq!(run_needed(&policy), 1 << 19);
        (0..20).for_each(|_| policy.judge(cost * 100, cost));
        assert_eq!(run_needed(&policy), 64);
    }
}
