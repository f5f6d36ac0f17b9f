//! The results of a run.

use serde::{Deserialize, Serialize};

use super::figures::Figures;
use super::targets::score::Score;
use crate::locks::canonical;
use crate::machine::Machine;
use crate::measure::fault::IN_WORKLOAD;

/// Raised when a field is removed or changes its meaning, not when one is added.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// Everything that a run measured.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the serialised form.
    pub format_version: u32,
    /// When the run began, in RFC 3339 form.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date: Option<String>,
    /// The version of the harness.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    /// The program and its arguments, if the run was made as a command.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub command: Vec<String>,
    /// The shortest time that the clock could show, in nanoseconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clock_floor_ns: Option<u64>,
    /// Where the run was made.
    pub machine: Machine,
    /// Circumstances to bear in mind, such as threads that could not be pinned.
    pub notes: Vec<String>,
    /// One comparison for each workload, point of its sweep and thread count.
    pub cases: Vec<Case>,
    /// The seed from which `--targets` drew its points.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) seed: Option<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) targets: Vec<Score>,
}

impl Report {
    /// Whether any lock failed or stalled.
    pub fn has_faults(&self) -> bool {
        let mut results = self.cases.iter().flat_map(|case| &case.results);
        results.any(|result| result.figures().is_none())
    }
}

/// Several locks under the same load.
#[derive(Debug, Clone, Serialize, Deserialize)]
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
    /// How many more only computed, if any did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bystanders: Option<usize>,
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
    /// lock that failed or stalled anywhere in the run is never listed, nor is
    /// one in `barred`.
    pub best_throughput: Vec<String>,
    /// Likewise for the shortest longest wait. Empty for a single thread.
    pub best_waiting: Vec<String>,
    /// Likewise for the shortest stall or, in a load with a guest, the guest's
    /// 99th percentile.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub best_delay: Vec<String>,
    /// The locks that worked, but that served some thread too badly to be best.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub barred: Vec<Barred>,
}

/// A lock that is not ranked in a case.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Barred {
    /// The lock's name.
    pub lock: String,
    /// What it did.
    pub offence: Offence,
}

/// How a lock served a thread far worse than another lock did.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Offence {
    /// It held up the thread that is unlike the rest.
    DelaysGuest,
    /// It held up a thread for longer than the scheduler explains.
    Stalls,
    /// It gave some thread next to no turns.
    Starves,
    /// In another case it stalled a thread, though each thread had a CPU to itself.
    StallsElsewhere,
}

impl Case {
    /// The figures of the lock called `lock`, if it ran here without fault.
    pub fn figures(&self, lock: &str) -> Option<&Figures> {
        self.results[self.position(lock)?].figures()
    }

    /// Where the result of `lock` is, under that name or else another of its names.
    pub(crate) fn position(&self, lock: &str) -> Option<usize> {
        let names = || self.results.iter().map(|result| result.lock.as_str());
        let exact = names().position(|name| name == lock);
        exact.or_else(|| names().position(|name| canonical(name) == canonical(lock)))
    }

    /// The workload and its point, as `--workloads` takes them.
    pub(crate) fn name(&self) -> String {
        match &self.point {
            Some(point) => format!("{}:{point}", self.workload),
            None => self.workload.clone(),
        }
    }

    /// Whether the load is there to show how long a thread is kept waiting.
    pub(crate) fn is_about_delay(&self) -> bool {
        let has_guest = self
            .measured()
            .any(|(_, figures)| figures.guest().is_some());
        has_guest || (self.threads > 1 && ["hogs", "nice"].contains(&&*self.workload))
    }

    /// Each lock that ran without fault.
    pub(crate) fn measured(&self) -> impl Iterator<Item = (&str, &Figures)> {
        let results = self.results.iter();
        results.filter_map(|result| Some((result.lock.as_str(), result.figures()?)))
    }
}

/// How one lock did in one case.
#[derive(Debug, Clone, Serialize, Deserialize)]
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
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "status", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// Every round ended and passed its checks.
    Ok(Box<Figures>),
    /// The lock broke exclusion, failed its check or panicked, or the workload
    /// panicked, in which case the reason names it.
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
    /// Whether the fault is a panic of the workload's, which says nothing of the lock.
    pub(crate) fn blames_workload(&self) -> bool {
        self.status().1.starts_with(IN_WORKLOAD)
    }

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
