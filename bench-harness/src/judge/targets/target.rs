//! A bound that holds for a family of loads, and its score at the worst of them.

use std::time::Duration;

use super::score::{Bound, Load, Measure, PointScore, Score};
use crate::judge::figures::Figures;
use crate::judge::report::Case;
use crate::judge::stats::ratio;
use crate::locks::LockEntry;
use crate::measure::role::Role;

/// One point of a family.
#[derive(Clone)]
pub(crate) struct Spot {
    pub(crate) load: Load,
    pub(crate) duration: Duration,
    /// How long the writer or a busy thread holds the lock, where a target asks.
    pub(crate) hold: Duration,
    /// Whether a round takes seconds, so that only a few can be had.
    pub(crate) costly: bool,
}

pub(crate) struct Target {
    pub(crate) lock: &'static str,
    pub(crate) group: &'static str,
    pub(crate) family: &'static str,
    /// Empty for a size.
    pub(crate) spots: Vec<Spot>,
    pub(crate) measure: Measure,
    pub(crate) bound: Bound,
    pub(crate) or_within: Option<Duration>,
    pub(crate) peer: Option<String>,
}

/// The name of `lock` where it is its own control, and runs without the sleepers.
pub(crate) fn spared(lock: &str) -> String {
    format!("{lock} without them")
}

impl Target {
    /// Whether the score needs rounds in which every thread is timed.
    pub(crate) fn needs_timing(&self) -> bool {
        let of_guest = self.family == "pool";
        matches!(self.measure, Measure::LongestVisit | Measure::LongestWait) && !of_guest
            || self.shows_waits()
    }

    /// Whether its ratio is worth a chart.
    pub(crate) fn is_ratio(&self) -> bool {
        self.measure.is_ratio() && self.peer.is_some()
    }

    /// Throughput alone would hide a notified thread that starves.
    fn shows_waits(&self) -> bool {
        self.family == "condvar"
    }

    /// Returns `None` if the run ended before it reached any of the points.
    pub(crate) fn score(&self, locks: &[LockEntry], cases: &[Case]) -> Option<Score> {
        if self.spots.is_empty() {
            let size = |name: &str| {
                let lock = locks.iter().find(|lock| lock.name == name)?;
                match self.measure {
                    Measure::CondvarBytes => Some(lock.maker.condvar_size()? as f64),
                    _ => Some(lock.size as f64),
                }
            };
            return Some(self.rate(size));
        }
        let case_of = |spot: &Spot| spot.load.case_in(cases);
        let longest_wait = |lock: &str| {
            let wait = |case: &Case| Some(case.figures(lock)?.longest_visit()?.median);
            let waits = self.spots.iter().filter_map(case_of).filter_map(wait);
            waits.reduce(f64::max).filter(|_| self.shows_waits())
        };
        let at = |spot: &Spot| {
            let case = case_of(spot)?;
            Some(Score {
                load: Some(spot.load.clone()),
                fairness: case
                    .figures(self.lock)
                    .map(|figures| figures.fairness.index),
                ..self.rate(|lock| self.value(case.figures(lock)?, spot))
            })
        };
        let mut scores: Vec<Score> = self.spots.iter().filter_map(at).collect();
        scores.sort_by(|a, b| slack(a).total_cmp(&slack(b)));

        let point = |score: &Score| {
            Some(PointScore {
                load: score.load.clone()?,
                measured: score.measured,
                met: score.met,
            })
        };
        let points = scores.iter().filter_map(point).collect();
        let waits = longest_wait(self.lock).zip(self.peer.as_deref().and_then(longest_wait));
        Some(Score {
            longest_waits_ns: waits.map(Into::into),
            points,
            ..scores.into_iter().next()?
        })
    }

    fn value(&self, figures: &Figures, spot: &Spot) -> Option<f64> {
        let visits = |role| figures.role(role)?.visits.as_ref();
        Some(match self.measure {
            Measure::Throughput => figures.throughput.median,
            Measure::Writes => figures.role(Role::Writer)?.throughput.median,
            Measure::LongestWait => figures.longest_wait()?.median,
            Measure::LongestVisit => figures.longest_visit()?.median,
            Measure::CpuTime => figures.cpu_ns?,
            Measure::ServiceTime => {
                let Figures {
                    per_thread,
                    throughput,
                    ..
                } = figures;
                let herd = per_thread.iter().sum::<u64>() as f64 / throughput.rounds.len() as f64;
                ratio(herd * 1e9, throughput.median)?
            }
            Measure::P99Visit => visits(Role::Occasional)?.p99_ns.median,
            Measure::P90Wait => {
                (visits(Role::Writer)?.p90_ns.median - spot.hold.as_nanos() as f64).max(1.0)
            }
            Measure::LeastOverMost => figures.fairness.least_over_most,
            Measure::JainDifference => figures.fairness.index,
            Measure::StarvedThreads => figures.starved?,
            Measure::Bytes | Measure::CondvarBytes | Measure::ExtraBytes => return None,
        })
    }

    /// Scores the values that `value` gives for the lock and its peer.
    pub(crate) fn rate(&self, value: impl Fn(&str) -> Option<f64>) -> Score {
        let (own_value, peer_value) = (value(self.lock), self.peer.as_deref().and_then(&value));
        let measured = own_value.and_then(|own| match self.peer {
            None => Some(own),
            Some(_) if self.measure.is_ratio() => ratio(own, peer_value?),
            Some(_) => Some(own - peer_value?),
        });
        let mut score = Score {
            lock: self.lock.to_owned(),
            group: Some(self.group.to_owned()),
            family: Some(self.family.to_owned()),
            load: None,
            measure: self.measure,
            bound: self.bound,
            or_within_ns: self.or_within.map(|time| time.as_nanos() as f64),
            peer: self.peer.clone(),
            measured,
            met: false,
            own_value,
            peer_value,
            fairness: None,
            longest_waits_ns: None,
            points: Vec::new(),
        };
        score.met = slack(&score) >= 0.0;
        score
    }
}

/// Negative for a miss, and lowest for the worst point of a target.
fn slack(score: &Score) -> f64 {
    let Some(measured) = score.measured else {
        return f64::NEG_INFINITY;
    };
    // A time that is short enough counts as that fraction of the bound.
    let excused = score.or_within_ns.zip(score.own_value);
    let excused = excused.map(|(allowed, own)| score.bound.limit() * own / allowed);
    score.bound.slack(measured.min(excused.unwrap_or(measured)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_enough_time_meets_a_target_whatever_the_ratio() {
        let target = Target {
            lock: "own",
            group: "",
            family: "",
            spots: Vec::new(),
            measure: Measure::LongestVisit,
            bound: Bound::AtMost(2.0),
            or_within: Some(Duration::from_millis(10)),
            peer: Some("peer".to_owned()),
        };
        let met = |own, peer| {
            target
                .rate(|lock| if lock == "own" { own } else { Some(peer) })
                .met
        };
        assert!(met(Some(9e6), 1e6) && met(Some(30e6), 20e6));
        assert!(!met(Some(11e6), 1e6) && !met(None, 1e6));
    }
}
