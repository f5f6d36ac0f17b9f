//! What to measure.

use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::error::Error;
use crate::machine::Placement;
use crate::time::MAX_WORK;

const THREADS: RangeInclusive<usize> = 1..=1024;
const ROUNDS: RangeInclusive<usize> = 1..=1000;
pub(super) const DURATION: RangeInclusive<Duration> =
    Duration::from_millis(1)..=Duration::from_secs(600);
const WORK: RangeInclusive<Duration> = Duration::ZERO..=MAX_WORK;

/// The choices that the command's flags make. Whatever is left empty gets the
/// command's default.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Names of locks, in any letter case, or `all`.
    pub locks: Vec<String>,
    /// Names of workloads, or `all`. `dominance:99.9` picks one point of a sweep.
    pub workloads: Vec<String>,
    /// Thread counts, from 1 to 1,024, for all but single-threaded workloads.
    pub threads: Vec<usize>,
    /// The measured part of one round, from 1 ms to 10 minutes.
    pub duration: Option<Duration>,
    /// Rounds for each lock, from 1 to 1,000.
    pub rounds: Option<usize>,
    /// Computation while holding the lock, up to 100 ms.
    pub inside: Option<Duration>,
    /// Computation between acquisitions, up to 100 ms.
    pub outside: Option<Duration>,
    /// Which CPUs the threads get.
    pub placement: Placement,
    /// The lock that ratios are relative to. It joins every case.
    pub against: Option<String>,
    /// Whether to time added locks without checking them first.
    pub skip_check: bool,
}

impl Options {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        within("threads", &self.threads, THREADS)?;
        within("rounds", &self.rounds, ROUNDS)?;
        within("duration", &self.duration, DURATION)?;
        within("work inside the lock", &self.inside, WORK)?;
        within("work outside the lock", &self.outside, WORK)
    }
}

fn within<'a, T: PartialOrd + Debug + 'a>(
    what: &str,
    values: impl IntoIterator<Item = &'a T>,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    match values.into_iter().find(|value| !range.contains(value)) {
        Some(value) => Err(Error::new(format!(
            "{what} must be from {:?} to {:?}, not {value:?}",
            range.start(),
            range.end(),
        ))),
        None => Ok(()),
    }
}
