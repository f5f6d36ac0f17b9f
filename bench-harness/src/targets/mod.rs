//! `--targets`: measuring this project's locks against what they promise.

mod table;

use std::time::Duration;

use serde::{Serialize, Serializer};

use crate::locks::LockEntry;
use crate::plan::{Heat, Planner, named_points, without_repeats};
use crate::report::Case;
use crate::stats::ratio;
use crate::workloads::{Point, WorkloadEntry};
use crate::{Error, Harness, Report};

const DURATION: Duration = Duration::from_millis(150);
const ROUNDS: usize = 9;
/// Part of the definition of every target.
const MIN_ROUNDS: usize = 7;

/// A bound on one measure of one lock.
#[derive(Serialize)]
pub(crate) struct Target {
    pub(crate) lock: &'static str,
    /// `None` for a size.
    pub(crate) load: Option<Load>,
    pub(crate) measure: Measure,
    #[serde(flatten)]
    pub(crate) bound: Bound,
    /// The lock that the measure is relative to.
    pub(crate) peer: Option<&'static str>,
    /// Whether `--svg` draws it.
    #[serde(skip)]
    pub(crate) headline: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct Load {
    /// With its point, as `--workloads` takes it.
    pub(crate) workload: &'static str,
    pub(crate) threads: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    /// The median, over the peer's.
    Throughput,
    /// The median of each round's longest, over the peer's.
    LongestWait,
    /// The least served thread over the most.
    Evenness,
    Bytes,
    /// Size, less the peer's.
    ExtraBytes,
}

impl Measure {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Throughput => "throughput",
            Self::LongestWait => "longest_wait",
            Self::Evenness => "least_over_most",
            Self::Bytes => "bytes",
            Self::ExtraBytes => "extra_bytes",
        }
    }

    fn relate(self, own: f64, peer: Option<f64>) -> Option<f64> {
        match self {
            Self::Throughput | Self::LongestWait => ratio(own, peer?),
            Self::Evenness | Self::Bytes => Some(own),
            Self::ExtraBytes => Some(own - peer?),
        }
    }
}

impl Serialize for Measure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

/// A target and how the lock did. The figures are absent after a fault.
#[derive(Serialize)]
pub(crate) struct Score {
    #[serde(flatten)]
    pub(crate) target: Target,
    /// The figure that the bound applies to.
    pub(crate) measured: Option<f64>,
    pub(crate) met: bool,
    pub(crate) own_value: Option<f64>,
    pub(crate) peer_value: Option<f64>,
    /// The lock's own fairness index under the load.
    pub(crate) fairness: Option<f64>,
}

/// The targets within the named locks, workloads and thread counts.
pub(crate) fn select(planner: &Planner<'_>) -> Result<Vec<Target>, Error> {
    let Planner {
        locks,
        points,
        options,
        ..
    } = planner;
    if options.rounds.is_some_and(|rounds| rounds < MIN_ROUNDS) {
        return Err(Error::new(format!(
            "targets are defined over at least {MIN_ROUNDS} rounds"
        )));
    }

    let mut chosen = Vec::new();
    for target in table::all() {
        let lock_wanted = locks.is_empty() || locks.iter().any(|lock| lock.name == target.lock);
        let load_wanted = match target.load {
            Some(load) => {
                let (_, point) = load.resolve(planner.harness)?;
                (points.is_empty() || points.iter().any(|named| std::ptr::eq(named.1, point)))
                    && (options.threads.is_empty() || options.threads.contains(&load.threads))
            }
            None => points.is_empty() && options.threads.is_empty(),
        };
        if lock_wanted && load_wanted {
            chosen.push(target);
        }
    }
    if chosen.is_empty() {
        return Err(Error::new(
            "no target concerns the chosen locks, workloads and threads",
        ));
    }
    Ok(chosen)
}

/// A heat for each load, in which its locks run beside their peers.
pub(crate) fn heats<'a>(planner: &Planner<'a>, targets: &[Target]) -> Result<Vec<Heat<'a>>, Error> {
    let mut heats = Vec::new();
    for load in without_repeats(targets.iter().filter_map(|target| target.load), Load::eq) {
        let here = || targets.iter().filter(|target| target.load == Some(load));
        let names = here()
            .filter_map(|target| target.peer)
            .chain(here().map(|target| target.lock));
        let locks: Vec<LockEntry> = without_repeats(names, |a, b| a == b)
            .into_iter()
            .filter_map(|name| planner.harness.find_lock(name).cloned())
            .collect();

        let (workload, point) = load.resolve(planner.harness)?;
        let mut heat = planner.heat(workload, point, load.threads, locks);
        heat.load.duration = planner.options.duration.unwrap_or(DURATION);
        heat.rounds = planner.options.rounds.unwrap_or(ROUNDS);
        let timed = here().any(|target| target.measure == Measure::LongestWait);
        heat.wait_rounds = if timed { heat.rounds } else { 0 };
        heats.push(heat);
    }
    Ok(heats)
}

pub(crate) fn score(targets: Vec<Target>, harness: &Harness, report: &Report) -> Vec<Score> {
    let score = |target: Target| {
        let case = report.cases.iter().find(|case| target.ran_in(case));
        let value = |lock: &str| {
            let figures = || case?.figures(lock);
            Some(match target.measure {
                Measure::Throughput => figures()?.throughput.median,
                Measure::LongestWait => figures()?.waits.as_ref()?.longest_ns.median,
                Measure::Evenness => figures()?.fairness.least_over_most,
                Measure::Bytes | Measure::ExtraBytes => harness.find_lock(lock)?.size as f64,
            })
        };
        let (own_value, peer_value) = (value(target.lock), target.peer.and_then(value));
        let measured = own_value.and_then(|own| target.measure.relate(own, peer_value));
        Score {
            met: measured.is_some_and(|measured| target.bound.admits(measured)),
            fairness: case.and_then(|case| Some(case.figures(target.lock)?.fairness.index)),
            target,
            measured,
            own_value,
            peer_value,
        }
    };
    targets.into_iter().map(score).collect()
}

impl Target {
    fn ran_in(&self, case: &Case) -> bool {
        self.load
            .is_some_and(|load| case.name() == load.workload && case.threads == load.threads)
    }
}

impl Load {
    fn resolve(self, harness: &Harness) -> Result<(&WorkloadEntry, &Point), Error> {
        Ok(named_points(&harness.workloads, &[self.workload.to_owned()])?[0])
    }
}

impl Bound {
    fn admits(self, value: f64) -> bool {
        match self {
            Self::AtLeast(limit) => value >= limit,
            Self::AtMost(limit) => value <= limit,
        }
    }
}
