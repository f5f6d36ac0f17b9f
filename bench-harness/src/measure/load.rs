//! What a round is asked to do.

use std::time::Duration;

use super::program::Factory;

/// Everything about a round but the lock.
#[derive(Clone)]
pub(crate) struct Load {
    pub(crate) program: Factory,
    pub(crate) threads: usize,
    /// Further threads, which only compute.
    pub(crate) bystanders: usize,
    /// The CPU of each thread and then of each bystander, or nothing if they are
    /// not pinned.
    pub(crate) cpus: Vec<usize>,
    pub(crate) inside: Duration,
    pub(crate) outside: Duration,
    pub(crate) duration: Duration,
    pub(crate) sleepers: Option<Sleepers>,
    /// The CPU of each of those, or nothing if they are not pinned.
    pub(crate) sleeper_cpus: Vec<usize>,
}

/// So many threads that are blocked when a round begins.
#[derive(Clone, Copy)]
pub(crate) enum Sleepers {
    /// On the one lock. The round consists of serving each of them once.
    Behind(usize),
    /// Each on a lock of its own, until the round is over.
    Elsewhere(usize),
}

impl Sleepers {
    pub(crate) fn count(self) -> usize {
        let (Self::Behind(count) | Self::Elsewhere(count)) = self;
        count
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// Only a guest reads the clock.
    Throughput,
    /// Every thread times every visit.
    Timed,
}
