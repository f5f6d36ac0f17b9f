//! `--targets`: measuring this project's locks against what they promise.

use serde::{Serialize, Serializer};

use crate::judge::report::{Case, Report};
use crate::judge::stats::ratio;
use crate::locks::LockEntry;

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

pub(crate) fn score(targets: Vec<Target>, locks: &[LockEntry], report: &Report) -> Vec<Score> {
    let score = |target: Target| {
        let case = report.cases.iter().find(|case| target.ran_in(case));
        let value = |lock: &str| {
            let figures = || case?.figures(lock);
            Some(match target.measure {
                Measure::Throughput => figures()?.throughput.median,
                Measure::LongestWait => figures()?.waits.as_ref()?.longest_ns.median,
                Measure::Evenness => figures()?.fairness.least_over_most,
                Measure::Bytes | Measure::ExtraBytes => {
                    locks.iter().find(|entry| entry.name == lock)?.size as f64
                }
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

impl Bound {
    fn admits(self, value: f64) -> bool {
        match self {
            Self::AtLeast(limit) => value >= limit,
            Self::AtMost(limit) => value <= limit,
        }
    }
}
