//! How a lock did against a target, as it is saved.

use serde::{Deserialize, Serialize};

use crate::judge::report::Case;

/// A target at its worst point. The figures are absent after a fault.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Score {
    pub(crate) lock: String,
    /// The locks that share the target.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) group: Option<String>,
    /// The loads over which it holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) family: Option<String>,
    /// `None` for a size.
    pub(crate) load: Option<Load>,
    pub(crate) measure: Measure,
    #[serde(flatten)]
    pub(crate) bound: Bound,
    /// A time that meets the target whatever the peer's is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) or_within_ns: Option<f64>,
    /// The lock that the measure is relative to.
    pub(crate) peer: Option<String>,
    /// The figure that the bound applies to.
    pub(crate) measured: Option<f64>,
    pub(crate) met: bool,
    pub(crate) own_value: Option<f64>,
    pub(crate) peer_value: Option<f64>,
    /// The lock's own fairness index under the load.
    pub(crate) fairness: Option<f64>,
    /// The longest wait at any point, of the lock and of its peer, where threads
    /// wait on a condition variable.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) longest_waits_ns: Option<[f64; 2]>,
    /// Every point that was measured, worst first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) points: Vec<PointScore>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PointScore {
    #[serde(flatten)]
    pub(crate) load: Load,
    pub(crate) measured: Option<f64>,
    pub(crate) met: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Load {
    /// With its point, as `--workloads` takes it.
    pub(crate) workload: String,
    pub(crate) threads: usize,
}

impl Load {
    pub(crate) fn case_in<'a>(&self, cases: &'a [Case]) -> Option<&'a Case> {
        let mut cases = cases.iter();
        cases.find(|case| case.name() == self.workload && case.threads == self.threads)
    }
}

/// Each is a median over the rounds, divided by the peer's unless it says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Measure {
    Throughput,
    /// The throughput of the one writer.
    Writes,
    LongestWait,
    /// The guest's, in a load that has one.
    LongestVisit,
    /// For each acquisition.
    CpuTime,
    /// From the release until a whole herd has been served.
    ServiceTime,
    /// The 99th percentile of the occasional thread's bursts.
    P99Visit,
    /// The 90th percentile of the writer's visits, less its hold.
    P90Wait,
    /// The lock's own.
    LeastOverMost,
    /// Jain's index, less the peer's.
    JainDifference,
    /// The lock's own.
    StarvedThreads,
    /// The lock's own.
    Bytes,
    /// The size of the lock's condition variable.
    CondvarBytes,
    /// Size, less the peer's.
    ExtraBytes,
}

impl Score {
    /// Whether `measured` is a ratio to a peer.
    pub(crate) fn is_ratio(&self) -> bool {
        self.measure.is_ratio() && self.peer.is_some()
    }
}

impl Measure {
    pub(crate) fn is_ratio(self) -> bool {
        self.is_time() || matches!(self, Self::Throughput | Self::Writes)
    }

    pub(crate) fn is_time(self) -> bool {
        matches!(
            self,
            Self::LongestWait
                | Self::LongestVisit
                | Self::CpuTime
                | Self::ServiceTime
                | Self::P99Visit
                | Self::P90Wait
        )
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl Bound {
    /// How far `value` is on the right side of the bound.
    pub(crate) fn slack(self, value: f64) -> f64 {
        match self {
            Self::AtLeast(limit) => value - limit,
            Self::AtMost(limit) => limit - value,
        }
    }

    pub(crate) fn limit(self) -> f64 {
        let (Self::AtLeast(limit) | Self::AtMost(limit)) = self;
        limit
    }
}
