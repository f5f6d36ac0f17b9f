//! A stretch of one thread's work, and the signal that ends it.
//!
//! The coordinator drives the workers through a single word. It holds
//! [`WARM_UP`], then a count of beats, then [`STOP`]. A worker leaves its timed
//! loop whenever the word changes and says so, which tells a lock that crawls
//! from one that is stuck at no cost to each acquisition.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::work::Work;

/// The first beat of a round, during which nothing is recorded.
pub(super) const WARM_UP: u32 = 0;
pub(super) const STOP: u32 = u32::MAX;

/// One uninterrupted stretch of a thread's work.
#[derive(Clone, Copy)]
pub(crate) struct Shift<'a> {
    /// Changes a few times a second at most, so it stays in every cache.
    pub(crate) signal: &'a AtomicU32,
    /// The value of `signal` during this shift.
    pub(crate) beat: u32,
    pub(crate) inside: Work,
    pub(crate) outside: Work,
    /// Whether the round has no other thread.
    pub(crate) alone: bool,
}

impl Shift<'_> {
    #[inline(always)]
    pub(super) fn current_beat(&self) -> u32 {
        // Relaxed: the signal publishes no data.
        self.signal.load(Relaxed)
    }

    #[inline(always)]
    pub(crate) fn is_over(&self) -> bool {
        self.current_beat() != self.beat
    }
}

/// What a thread did.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) reads: u64,
    pub(crate) writes: u64,
    /// Whether the guarded counter changed during a read.
    pub(crate) torn: bool,
}

impl Tally {
    #[inline]
    pub(crate) fn total(self) -> u64 {
        self.reads + self.writes
    }
}

impl std::ops::AddAssign for Tally {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.reads += other.reads;
        self.writes += other.writes;
        self.torn |= other.torn;
    }
}
