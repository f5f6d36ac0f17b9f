//! The rounds of one lock in one case, and their sum.

use std::collections::{BTreeMap, BTreeSet};

use hdrhistogram::Histogram;

use super::figures::{Figures, Regimes, RoleFigures, Visits, Waits};
use super::stats::{Estimate, Fairness, median};
use crate::measure::load::Pass;
use crate::measure::role::Role;
use crate::measure::sample::{Part, Sample, Times};
use crate::measure::stopwatch::histogram;

const RAN: &str = "a heat has at least one round";

pub(crate) struct Lane {
    untimed: Vec<Sample>,
    timed: Vec<Sample>,
    waits: Histogram<u64>,
    longest_waits: Vec<f64>,
    /// For the untimed rounds, and for the timed.
    line_ns: [Vec<[Option<f64>; 2]>; 2],
}

impl Lane {
    pub(crate) fn new() -> Self {
        Self {
            untimed: Vec::new(),
            timed: Vec::new(),
            waits: histogram(),
            longest_waits: Vec::new(),
            line_ns: Default::default(),
        }
    }

    /// `line_ns` has the readings around the round, if any were tried.
    pub(crate) fn record(
        &mut self,
        pass: Pass,
        mut sample: Sample,
        line_ns: Option<[Option<f64>; 2]>,
    ) {
        self.line_ns[usize::from(pass == Pass::Timed)].extend(line_ns);
        if let Some(waits) = sample.waits.take().filter(|_| pass == Pass::Timed) {
            self.longest_waits.push(waits.max() as f64);
            self.waits += waits;
        }
        match pass {
            Pass::Throughput => self.untimed.push(sample),
            Pass::Timed => self.timed.push(sample),
        }
    }

    /// Leaves the comparison with other locks blank. `nodes` has the node of each
    /// thread, if they were pinned.
    pub(crate) fn figures(&self, nodes: &[usize]) -> Figures {
        let samples = || self.untimed.iter();
        let rate = |s: &Sample| s.acquisitions() / s.elapsed.as_secs_f64();
        let throughput = Estimate::new(samples().map(rate).collect()).expect(RAN);

        let crowd = |s: &Sample| -> Vec<u64> {
            let alike = s.threads.iter().filter(|share| !share.guest);
            alike.map(|share| share.acquisitions).collect()
        };
        let fairness: Vec<Fairness> = samples().map(|s| Fairness::new(&crowd(s))).collect();
        // A thread that waits out the round has its one turn as the others leave.
        let starved = |s: &Sample| crowd(s).iter().filter(|&&turns| turns <= 1).count() as f64;

        let threads = || 0..self.untimed[0].threads.len();
        let turns = |thread: usize| samples().map(|s| s.threads[thread].acquisitions).sum();
        let gap = |thread: usize| {
            self.timed
                .iter()
                .map(|s| s.threads[thread].longest_gap)
                .max()
        };
        let per_thread: Vec<u64> = threads().map(turns).collect();

        Figures {
            regimes: regimes(&throughput, samples().map(|s| s.early_rate)),
            throughput,
            ratio: None,
            tie: false,
            standing: None,
            fairness: Fairness::median(&fairness).expect(RAN),
            starved: median(samples().map(starved)),
            cpu_ns: median(samples().map(|s| s.cpu_ns)),
            per_node: per_node(&per_thread, nodes),
            per_thread,
            waits: self.waits(),
            stall_ns: Estimate::new(self.timed.iter().filter_map(stall).collect()),
            per_thread_gap_ns: threads().filter_map(gap).collect(),
            line_ns: self.line_ns.concat(),
            roles: self.roles(),
        }
    }

    fn waits(&self) -> Option<Waits> {
        let at = |quantile| self.waits.value_at_quantile(quantile);
        Some(Waits {
            longest_ns: Estimate::new(self.longest_waits.clone())?,
            count: self.waits.len(),
            p50_ns: at(0.5),
            p90_ns: at(0.9),
            p99_ns: at(0.99),
            p999_ns: at(0.999),
            p9999_ns: at(0.9999),
            max_ns: self.waits.max(),
        })
    }

    fn roles(&self) -> Vec<RoleFigures> {
        let parts = self.untimed.iter().flat_map(|sample| &sample.roles);
        let roles: BTreeSet<(Role, bool)> = parts.map(|(&role, part)| (role, part.guest)).collect();
        let reads = roles.contains(&(Role::Reader, false));

        let figures = |(role, guest): (Role, bool)| {
            let rate = |sample: &Sample| {
                let acquisitions = sample.roles.get(&role).map_or(0, |part| part.acquisitions);
                acquisitions as f64 / sample.elapsed.as_secs_f64()
            };
            let rounds = if guest { &self.untimed } else { &self.timed };
            let times = rounds
                .iter()
                .filter_map(|sample| sample.roles.get(&role)?.times.as_ref());
            RoleFigures {
                role: if role == Role::Writer && !reads {
                    Role::Busy
                } else {
                    role
                },
                guest,
                throughput: Estimate::new(self.untimed.iter().map(rate).collect()).expect(RAN),
                visits: visits(&times.collect::<Vec<_>>()),
            }
        };
        roles.into_iter().map(figures).collect()
    }
}

fn visits(rounds: &[&Times]) -> Option<Visits> {
    let each = |time: fn(&Times) -> u64| {
        Estimate::new(rounds.iter().map(|round| time(round) as f64).collect())
    };
    Some(Visits {
        count: rounds.iter().map(|round| round.count).sum(),
        p50_ns: each(|round| round.p50)?,
        p90_ns: each(|round| round.p90)?,
        p99_ns: each(|round| round.p99)?,
        longest_ns: each(|round| round.longest)?,
        longest_gap_ns: each(|round| round.longest_gap)?,
    })
}

fn stall(sample: &Sample) -> Option<f64> {
    let longest = |part: &Part| {
        let times = part.times.as_ref()?;
        // A guest's gaps are of its own choosing.
        Some(
            times
                .longest
                .max(if part.guest { 0 } else { times.longest_gap }),
        )
    };
    Some(sample.roles.values().filter_map(longest).max()? as f64)
}

/// A lock that collapses early is slow in every round, and only its warm-ups
/// show the other level.
fn regimes(throughput: &Estimate, warm_ups: impl Iterator<Item = f64>) -> Option<Regimes> {
    /// More than lies between one thread alone and several that contend, which
    /// is a difference that the start of any round can show.
    const FACTOR: f64 = 10.0;

    let (slow, fast) = throughput.range();
    let fast = warm_ups
        .filter(|rate| rate.is_finite())
        .fold(fast, f64::max);
    (fast > FACTOR * slow).then_some(Regimes { slow, fast })
}

fn per_node(per_thread: &[u64], nodes: &[usize]) -> BTreeMap<usize, u64> {
    let mut sums = BTreeMap::new();
    for (&node, count) in nodes.iter().zip(per_thread) {
        *sums.entry(node).or_default() += count;
    }
    if sums.len() < 2 {
        sums.clear();
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acquisitions_are_summed_by_node_only_across_several() {
        let sums = per_node(&[1, 20, 300], &[0, 3, 0]);
        assert_eq!(sums, BTreeMap::from([(0, 301), (3, 20)]));
        assert!(per_node(&[1, 20], &[3, 3]).is_empty());
    }

    #[test]
    fn two_regimes_show_between_rounds_or_against_the_warm_up() {
        let found = |rounds: &[f64], warm_up: f64| {
            let throughput = Estimate::new(rounds.to_vec()).unwrap();
            regimes(&throughput, [warm_up].into_iter()).map(|both| (both.slow, both.fast))
        };
        assert_eq!(found(&[19e6, 6e4, 13e4], 5e4), Some((6e4, 19e6)));
        assert_eq!(found(&[6e4, 7e4, 6e4], 5e6), Some((6e4, 5e6)));
        assert_eq!(found(&[19e6, 7e6, 20e6], 25e6), None);
        assert_eq!(found(&[9e8, 9e8, 9e8], 1e6), None, "settling is no regime");
    }
}
