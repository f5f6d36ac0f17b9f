//! What a round is asked to do.

use std::time::Duration;

use super::program::Factory;

/// Everything about a round but the lock.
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
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// Only a guest reads the clock.
    Throughput,
    /// Every thread times every visit.
    Timed,
}
