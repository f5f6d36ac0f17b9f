//! The results of a run.

use std::collections::BTreeMap;

use serde::Serialize;

use super::stats::{Estimate, Fairness};
use crate::machine::Machine;

/// Raised when a field is removed or changes its meaning, not when one is added.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// Everything that a run measured.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the serialised form.
    pub format_version: u32,
    /// Where the run was made.
    pub machine: Machine,
    /// Circumstances to bear in mind, such as threads that could not be pinned.
    pub notes: Vec<String>,
    /// One comparison for each workload, point of its sweep and thread count.
    pub cases: Vec<Case>,
}

impl Report {
    /// Whether any lock failed or stalled.
    pub fn has_faults(&self) -> bool {
        let mut results = self.cases.iter().flat_map(|case| &case.results);
        results.any(|result| result.figures().is_none())
    }
}

/// Several locks under the same load.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Case {
    /// The workload's name.
    pub workload: String,
    /// What the workload's sweep varies, if it is one.
    pub parameter: Option<String>,
    /// The value of that parameter.
    pub point: Option<String>,
    /// How many threads ran.
    pub threads: usize,
    /// The CPU of each thread. Empty if the threads were not pinned.
    pub cpus: Vec<usize>,
    /// Computation added inside the lock, in nanoseconds.
    pub inside_ns: u64,
    /// Computation added between acquisitions, in nanoseconds.
    pub outside_ns: u64,
    /// The measured part of each round, in nanoseconds.
    pub duration_ns: u64,
    /// Throughput rounds for each lock.
    pub rounds: usize,
    /// One result for each lock. The first is the baseline of the ratios.
    pub results: Vec<LockResult>,
    /// The lock with the highest throughput, then those that tie with it. A
    /// lock that failed or stalled anywhere in the run is never listed.
    pub best_throughput: Vec<String>,
    /// Likewise for the shortest longest wait. Empty for a single thread.
    pub best_waiting: Vec<String>,
}

impl Case {
    /// The figures of the lock called `lock`, if it ran here without fault.
    pub fn figures(&self, lock: &str) -> Option<&Figures> {
        self.results
            .iter()
            .find(|result| result.lock == lock)?
            .figures()
    }

    /// The workload and its point, as `--workloads` takes them.
    pub(crate) fn name(&self) -> String {
        match &self.point {
            Some(point) => format!("{}:{point}", self.workload),
            None => self.workload.clone(),
        }
    }

    /// Each lock that ran without fault.
    pub(crate) fn measured(&self) -> impl Iterator<Item = (&str, &Figures)> {
        let results = self.results.iter();
        results.filter_map(|result| Some((result.lock.as_str(), result.figures()?)))
    }
}

/// How one lock did in one case.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct LockResult {
    /// The lock's name.
    pub lock: String,
    /// Its figures, or why there are none.
    #[serde(flatten)]
    pub outcome: Outcome,
}

impl LockResult {
    /// The figures, unless the lock failed, stalled or was skipped.
    pub fn figures(&self) -> Option<&Figures> {
        match &self.outcome {
            Outcome::Ok(figures) => Some(figures),
            _ => None,
        }
    }
}

/// Whether a lock did its job.
#[derive(Debug, Clone, Serialize)]
#[serde(tag = "status", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// Every round ended and passed its checks.
    Ok(Box<Figures>),
    /// The lock broke exclusion or panicked.
    #[non_exhaustive]
    Failed {
        /// What was observed.
        reason: String,
    },
    /// The lock kept threads waiting for seconds while none made progress.
    #[non_exhaustive]
    Stalled {
        /// What was observed.
        reason: String,
    },
    /// The lock was not run, because threads are still stuck in it.
    #[non_exhaustive]
    Skipped {
        /// Where they got stuck.
        reason: String,
    },
}

impl Outcome {
    /// The status as serialised, and the reason if it is not `ok`.
    pub(crate) fn status(&self) -> (&'static str, &str) {
        match self {
            Self::Ok(_) => ("ok", ""),
            Self::Failed { reason } => ("failed", reason),
            Self::Stalled { reason } => ("stalled", reason),
            Self::Skipped { reason } => ("skipped", reason),
        }
    }
}

/// The measurements of one lock in one case.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// Acquisitions a second, by all threads together.
    pub throughput: Estimate,
    /// Median throughput over the baseline's, if that has any.
    pub ratio: Option<f64>,
    /// Whether the difference from the baseline is within the noise.
    pub tie: bool,
    /// The median fairness of the rounds.
    pub fairness: Fairness,
    /// Acquisitions by each thread, over all throughput rounds.
    pub per_thread: Vec<u64>,
    /// The same by NUMA node, if the threads were pinned to several.
    pub per_node: BTreeMap<usize, u64>,
    /// The median CPU time for each acquisition in nanoseconds, work and
    /// spinning included. `None` if there was no acquisition.
    pub cpu_ns: Option<f64>,
    /// Waits, if they were timed.
    pub waits: Option<Waits>,
}

/// The time from asking for the lock to holding it, in nanoseconds and to
/// within 1%. Each wait includes one reading of the clock.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Waits {
    /// How many waits were timed.
    pub count: u64,
    /// The median.
    pub p50_ns: u64,
    /// The 90th percentile.
    pub p90_ns: u64,
    /// The 99th percentile.
    pub p99_ns: u64,
    /// The 99.9th percentile.
    pub p999_ns: u64,
    /// The 99.99th percentile.
    pub p9999_ns: u64,
    /// The longest wait of all.
    pub max_ns: u64,
    /// The longest wait of each round, which one interruption cannot spoil.
    pub longest_ns: Estimate,
}
