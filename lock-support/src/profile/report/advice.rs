//! Which lock would suit. `docs/profile.md` has the measurement behind each threshold.

use super::Entry;
use crate::api::tracker::Kind;
use std::{thread, time::Duration};

/// A better lock saves some nanoseconds each time, which below this rate is 0.1% of a core.
const BUSY_PER_SECOND: f64 = 100_000.0;
/// For each lock. A bias is taken after a run of 4,096, and has to pay for itself.
const ACQUISITIONS_FOR_A_BIAS: u64 = 10_000;
/// A biased lock wins from here, and loses at 99%.
const DOMINANT: f64 = 0.999;
/// `read_biased` wins from here.
const READ_MOSTLY: f64 = 0.999;
/// It loses from here down.
const OFTEN_WRITTEN: f64 = 0.99;
/// The share of its time for which some thread waits, from which a fair lock counts as saturated.
const SATURATED: f64 = 0.5;

/// Which lock would suit an [`Entry`]. It displays as a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advice {
    /// No other lock would help.
    Keep,
    /// `biased_api::Mutex` or `RwLock`, since one thread makes nearly all the acquisitions.
    Biased,
    /// `biased_api::read_biased::RwLock`, since several threads read and hardly any writes.
    ReadBiased,
    /// `bounded_api`'s, for a fair lock with more busy threads than cores, or a `read_biased` one that
    /// is often written.
    Bounded,
}

/// What the advice needs beyond an entry's figures.
pub(super) struct Usage {
    pub(super) kind: Kind,
    pub(super) threads: usize,
    /// From the first sample to the last.
    pub(super) time: Duration,
}

impl Advice {
    pub(super) fn new(entry: &Entry, usage: &Usage) -> Self {
        let is_busy = entry.acquisitions as f64 >= BUSY_PER_SECOND * usage.time.as_secs_f64()
            && entry.acquisitions >= ACQUISITIONS_FOR_A_BIAS * entry.locks as u64;
        let is_dominated = entry.dominant_share.is_some_and(|it| it >= DOMINANT);
        let is_shared = entry.dominant_share.is_some_and(|it| it < DOMINANT);
        let is_jammed = || {
            entry.waited > usage.time.mul_f64(SATURATED)
                && thread::available_parallelism().is_ok_and(|cores| usage.threads > cores.get())
        };
        match usage.kind {
            _ if !is_busy => Self::Keep,
            Kind::Bounded | Kind::Fair | Kind::ReadBiased if is_dominated => Self::Biased,
            Kind::Bounded | Kind::Biased if is_shared && entry.read_share >= READ_MOSTLY => {
                Self::ReadBiased
            }
            Kind::ReadBiased if entry.read_share <= OFTEN_WRITTEN => Self::Bounded,
            Kind::Fair if is_jammed() => Self::Bounded,
            _ => Self::Keep,
        }
    }
}
