//! The measurements of one lock in one case.

use std::collections::BTreeMap;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::standing::Standing;
use super::stats::{Estimate, Fairness};
use crate::measure::role::Role;

/// The measurements of one lock in one case.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// Acquisitions a second, by all threads together.
    pub throughput: Estimate,
    /// Median throughput over the baseline's, if that has any.
    pub ratio: Option<f64>,
    /// Whether the difference from the baseline is within the noise, however
    /// large that is.
    pub tie: bool,
    /// How throughput compares with the baseline's. Unlike `tie`, this tells
    /// equals from locks that are too noisy to compare.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standing: Option<Standing>,
    /// Present if throughput has two very different levels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub regimes: Option<Regimes>,
    /// The median fairness of the rounds, among the threads that are alike.
    pub fairness: Fairness,
    /// How many of those threads got no more than one turn in the median round.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub starved: Option<f64>,
    /// Acquisitions by each thread, over all throughput rounds.
    pub per_thread: Vec<u64>,
    /// The same by NUMA node, if the threads were pinned to several.
    #[serde(deserialize_with = "by_number")]
    pub per_node: BTreeMap<usize, u64>,
    /// The median CPU time for each acquisition in nanoseconds, work and
    /// spinning included. Only a saved run may lack it.
    pub cpu_ns: Option<f64>,
    /// Waits, if they were timed.
    pub waits: Option<Waits>,
    /// The longest visit or gap of any thread in each timed round, in nanoseconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stall_ns: Option<Estimate>,
    /// Each thread's longest gap between turns in any timed round, in nanoseconds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub per_thread_gap_ns: Vec<u64>,
    /// The time to move a cache line between the first two CPUs before and after each
    /// round, in nanoseconds: the throughput rounds, and then the timed ones. Empty
    /// with one thread or one CPU. A busy machine may prevent a reading.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub line_ns: Vec<[Option<f64>; 2]>,
    /// The figures of each kind of visit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub roles: Vec<RoleFigures>,
}

impl Figures {
    /// The figures of `role`, if any thread had it.
    pub fn role(&self, role: Role) -> Option<&RoleFigures> {
        self.roles.iter().find(|figures| figures.role == role)
    }

    pub(crate) fn guest(&self) -> Option<&RoleFigures> {
        self.roles.iter().find(|figures| figures.is_timed_guest())
    }

    /// The longest visit of the guest, or where there is none of any thread.
    pub(crate) fn longest_visit(&self) -> Option<&Estimate> {
        let role = self.guest().or(self.role(Role::Busy))?;
        Some(&role.visits.as_ref()?.longest_ns)
    }

    pub(crate) fn guest_p50(&self) -> Option<&Estimate> {
        Some(&self.guest()?.visits.as_ref()?.p50_ns)
    }

    pub(crate) fn guest_p99(&self) -> Option<&Estimate> {
        Some(&self.guest()?.visits.as_ref()?.p99_ns)
    }

    pub(crate) fn longest_wait(&self) -> Option<&Estimate> {
        Some(&self.waits.as_ref()?.longest_ns)
    }

    /// The stall, or the nearest thing to it in a file that has none.
    pub(crate) fn stall(&self) -> Option<&Estimate> {
        self.stall_ns.as_ref().or(self.longest_wait())
    }

    /// What locks are ranked by besides throughput: a guest's 99th percentile,
    /// or where there is no guest the stall.
    pub(crate) fn delay(&self) -> Option<&Estimate> {
        match self.guest() {
            Some(_) => self.guest_p99(),
            None => self.stall(),
        }
    }
}

/// Serde does not turn keys back into numbers inside a flattened field.
fn by_number<'de, D: Deserializer<'de>>(input: D) -> Result<BTreeMap<usize, u64>, D::Error> {
    let entries = BTreeMap::<String, u64>::deserialize(input)?.into_iter();
    entries
        .map(|(key, sum)| Ok((key.parse().map_err(D::Error::custom)?, sum)))
        .collect()
}

/// The extremes of a throughput that has no one level, as when a lock is fast
/// until a convoy forms. Both are in acquisitions a second.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Regimes {
    /// The slowest round.
    pub slow: f64,
    /// The fastest round or warm-up.
    pub fast: f64,
}

/// What the threads in one role lived through.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoleFigures {
    /// Whose figures these are.
    pub role: Role,
    /// Whether the role is that of one thread unlike the rest. Such a guest is
    /// timed in the throughput rounds, where the others run at full speed.
    pub guest: bool,
    /// Acquisitions a second in this role.
    pub throughput: Estimate,
    /// Its visits, if any were timed.
    pub visits: Option<Visits>,
}

impl RoleFigures {
    pub(crate) fn is_timed_guest(&self) -> bool {
        self.guest && self.role != Role::Background
    }
}

/// The time from calling `lock` to the return of `unlock`, in nanoseconds and to
/// within 1%. Each visit includes its hold and two readings of the clock.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Visits {
    /// How many visits were timed.
    pub count: u64,
    /// The median of each round.
    pub p50_ns: Estimate,
    /// The 90th percentile of each round.
    pub p90_ns: Estimate,
    /// The 99th percentile of each round.
    pub p99_ns: Estimate,
    /// The longest visit of each round.
    pub longest_ns: Estimate,
    /// The longest time in each round from one of a thread's turns to its next.
    pub longest_gap_ns: Estimate,
}

/// The time from asking for the lock to holding it, in nanoseconds and to
/// within 1%. Each wait includes one reading of the clock.
#[derive(Debug, Clone, Serialize, Deserialize)]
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
