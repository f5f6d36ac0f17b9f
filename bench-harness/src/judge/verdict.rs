//! Comparing the locks of each case, and naming the best.

use std::collections::HashSet;
use std::time::Duration;

use super::figures::Figures;
use super::report::{Barred, Case, Offence, Outcome};
use super::standing::{MIN_ROUNDS, Standing};
use super::stats::{Estimate, ratio};
use crate::measure::lock::NoLock;

/// A delay that an interrupt or a late wake-up explains, in nanoseconds.
pub(super) const HICCUP: f64 = 2e6;
/// How many times worse than the best lock of its case a lock must delay a
/// thread, or starve one, to be barred. A bar is relative, so that a disturbed
/// machine does not bar every lock.
const FAR_LONGER: f64 = 4.0;
const FAR_FEWER: f64 = 10.0;
/// Enough for a delay where each thread has a CPU, and no scheduler is to blame.
const LONGER: f64 = 2.0;
/// The share of its rounds in which it must do so.
const BEYOND_LUCK: f64 = 0.75;

/// Roughly how long a scheduler takes to give each of `threads` a time slice.
pub(crate) fn rotation(threads: usize, cpus: usize) -> Duration {
    match threads.div_ceil(cpus) {
        ..=1 => Duration::ZERO,
        slices => Duration::from_millis(4) * slices as u32,
    }
}

/// Relates each lock's throughput to that of the first.
pub(crate) fn compare_with_first(case: &mut Case) {
    let first = case.results.first().and_then(|result| result.figures());
    let baseline = first.map(|figures| figures.throughput.clone());
    for (position, result) in case.results.iter_mut().enumerate() {
        if let Outcome::Ok(figures) = &mut result.outcome {
            let (own, baseline) = (&figures.throughput, baseline.as_ref());
            let rival = baseline.filter(|_| position > 0);
            figures.ratio = baseline.and_then(|baseline| ratio(own.median, baseline.median));
            figures.tie = rival.is_some_and(|rival| own.ties_with(rival));
            figures.standing = rival.map(|rival| Standing::of(own, rival));
        }
    }
}

/// Fills in the bars and the best locks of cases that ran on `cpus` CPUs.
pub(crate) fn name_the_best(cases: &mut [Case], cpus: usize) {
    let out = out_of_the_running(cases);
    let fields = cases.iter().map(|case| Field::new(case, &out, cpus));
    let stallers: HashSet<String> = fields
        .flat_map(|field| field.stallers(BEYOND_LUCK))
        .collect();

    for case in cases {
        let mut field = Field::new(case, &out, cpus);
        let bar = |&(lock, figures): &(&str, &Figures)| {
            let elsewhere = stallers.contains(lock).then_some(Offence::StallsElsewhere);
            let offence = field.offence(figures).or(elsewhere)?;
            Some(Barred {
                lock: lock.to_owned(),
                offence,
            })
        };
        let barred: Vec<Barred> = field.locks.iter().filter_map(bar).collect();
        field
            .locks
            .retain(|(lock, _)| barred.iter().all(|bar| bar.lock != *lock));

        let fastest = field.leaders(|figures| Some(&figures.throughput), |rate| -rate);
        if case.threads == 1 {
            field.locks.clear();
        }
        let waiting = field.leaders(Figures::longest_wait, |wait| wait);
        case.best_delay = field.leaders(Figures::delay, |delay| delay);
        (case.best_throughput, case.best_waiting, case.barred) = (fastest, waiting, barred);
    }
}

/// The locks whose stalls in `case` are worth a second look.
pub(crate) fn suspects(case: &Case, cpus: usize) -> Vec<String> {
    Field::new(case, &HashSet::new(), cpus).stallers(0.5)
}

/// The locks that are ranked in no case: those with a fault, and no lock at all.
pub(crate) fn out_of_the_running(cases: &[Case]) -> HashSet<String> {
    let results = cases.iter().flat_map(|case| &case.results);
    let faulty =
        results.filter(|result| result.figures().is_none() && !result.outcome.blames_workload());
    let names = faulty
        .map(|result| result.lock.as_str())
        .chain([NoLock::NAME]);
    names.map(str::to_owned).collect()
}

type Pick = fn(&Figures) -> Option<&Estimate>;

/// The locks that compete in one case.
struct Field<'a> {
    locks: Vec<(&'a str, &'a Figures)>,
    /// Both in nanoseconds.
    rotation: f64,
    duration: f64,
}

impl<'a> Field<'a> {
    fn new(case: &'a Case, out: &HashSet<String>, cpus: usize) -> Self {
        let threads = case.threads + case.bystanders.unwrap_or(0);
        Self {
            locks: case
                .measured()
                .filter(|(lock, _)| !out.contains(*lock))
                .collect(),
            rotation: rotation(threads, cpus).as_nanos() as f64,
            duration: case.duration_ns as f64,
        }
    }

    /// Whether the delay `pick` is far longer than the best lock's, and more than
    /// a hiccup in this `share` of its rounds.
    fn is_too_long(&self, figures: &Figures, pick: Pick, excused: f64, share: f64) -> bool {
        let delays = self.locks.iter().filter_map(|(_, figures)| pick(figures));
        let best = delays
            .map(|delay| delay.median)
            .fold(f64::INFINITY, f64::min);
        let factor = if self.rotation == 0.0 {
            LONGER
        } else {
            FAR_LONGER
        };
        pick(figures).is_some_and(|delay| {
            let long = delay
                .rounds
                .iter()
                .filter(|&&round| round > HICCUP + excused);
            delay.median > factor * best && long.count() as f64 >= share * delay.rounds.len() as f64
        })
    }

    fn offence(&self, figures: &Figures) -> Option<Offence> {
        let exceeds = |pick, excused| self.is_too_long(figures, pick, excused, BEYOND_LUCK);
        let far_below = |share: fn(&Figures) -> f64| {
            self.locks
                .iter()
                .any(|(_, other)| share(other) > FAR_FEWER * share(figures))
        };
        let guest_turns =
            |figures: &Figures| figures.guest().map_or(0.0, |guest| guest.throughput.median);
        let evenness = |figures: &Figures| figures.fairness.least_over_most;

        if exceeds(Figures::guest_p50, 0.0)
            || exceeds(Figures::guest_p99, 0.0)
            || far_below(guest_turns)
        {
            Some(Offence::DelaysGuest)
        } else if exceeds(Figures::stall, self.rotation) {
            Some(Offence::Stalls)
        } else if self.duration > 2.0 * self.rotation && far_below(evenness) {
            Some(Offence::Starves)
        } else {
            None
        }
    }

    /// The locks that stall a thread with a CPU of its own, in this `share` of
    /// enough rounds to judge by.
    fn stallers(&self, share: f64) -> Vec<String> {
        let guilty = |(_, figures): &&(_, &Figures)| {
            let rounds = figures.stall().map_or(0, |stall| stall.rounds.len());
            self.rotation == 0.0
                && rounds >= MIN_ROUNDS
                && self.is_too_long(figures, Figures::stall, 0.0, share)
        };
        self.locks
            .iter()
            .filter(guilty)
            .map(|&(lock, _)| lock.to_owned())
            .collect()
    }

    /// The lock whose median has the lowest `cost`, then those that tie with it.
    fn leaders(&self, pick: Pick, cost: fn(f64) -> f64) -> Vec<String> {
        let picked = self
            .locks
            .iter()
            .filter_map(|&(lock, figures)| Some((lock, pick(figures)?)));
        let mut field: Vec<_> = picked.collect();
        field.sort_by(|a, b| cost(a.1.median).total_cmp(&cost(b.1.median)));
        let leads = |&&(lock, estimate): &&(&str, &Estimate)| {
            lock == field[0].0 || Standing::of(estimate, field[0].1) == Standing::Tie
        };
        field
            .iter()
            .filter(leads)
            .map(|&(lock, _)| lock.to_owned())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// A lock's name, its throughput, its stall in each round in µs, and its evenness.
    type Entrant<'a> = (&'a str, f64, [f64; 3], f64);

    fn case(threads: usize, entrants: &[Entrant<'_>]) -> Case {
        let result = |&(lock, rate, stalls, evenness): &Entrant<'_>| {
            json!({
                "lock": lock, "status": "ok", "tie": false, "per_thread": [], "per_node": {},
                "throughput": Estimate::new(vec![rate * 0.98, rate, rate * 1.02]),
                "fairness": { "index": 1, "least_over_most": evenness },
                "stall_ns": Estimate::new(stalls.map(|micros| micros * 1e3).to_vec()),
            })
        };
        let case = json!({
            "workload": "load", "threads": threads, "cpus": [], "inside_ns": 0, "outside_ns": 0,
            "duration_ns": 50_000_000, "rounds": 3, "best_throughput": [], "best_waiting": [],
            "results": entrants.iter().map(result).collect::<Vec<_>>(),
        });
        serde_json::from_value(case).unwrap()
    }

    fn judged<const N: usize>(mut cases: [Case; N]) -> [Case; N] {
        name_the_best(&mut cases, 2);
        cases
    }

    fn offences(case: &Case) -> Vec<(&str, Offence)> {
        case.barred
            .iter()
            .map(|bar| (&*bar.lock, bar.offence))
            .collect()
    }

    #[test]
    fn the_best_are_the_leader_and_its_ties() {
        let [case] = judged([case(
            2,
            &[
                ("slow", 50e6, [90.0, 94.0, 99.0], 1.0),
                ("close", 97e6, [300.0, 310.0, 320.0], 1.0),
                ("fast", 100e6, [50.0, 1900.0, 9200.0], 1.0),
            ],
        )]);
        assert_eq!(case.best_throughput, ["fast", "close"]);
        assert_eq!(case.best_delay, ["slow"]);
    }

    #[test]
    fn a_lock_that_stalls_or_starves_a_thread_is_not_best_however_fast() {
        let [case] = judged([case(
            2,
            &[
                ("stalls", 90e6, [2500.0, 5000.0, 5100.0], 1.0),
                ("starves", 80e6, [100.0; 3], 0.01),
                ("sound", 10e6, [200.0, 1400.0, 1500.0], 0.9),
            ],
        )]);
        assert_eq!(case.best_throughput, ["sound"]);
        assert_eq!(case.best_delay, ["sound"]);
        assert_eq!(
            offences(&case),
            [("stalls", Offence::Stalls), ("starves", Offence::Starves)]
        );
    }

    #[test]
    fn a_stall_that_luck_does_not_explain_bars_a_lock_from_every_case() {
        let [_, crowded] = judged([
            case(
                2,
                &[
                    ("always", 1e6, [5000.0; 3], 1.0),
                    ("unlucky", 1e6, [100.0, 5000.0, 5000.0], 1.0),
                    ("sound", 1e6, [100.0; 3], 1.0),
                ],
            ),
            case(
                8,
                &[
                    ("always", 9e6, [6000.0; 3], 1.0),
                    ("unlucky", 1e6, [9000.0; 3], 1.0),
                ],
            ),
        ]);
        assert_eq!(offences(&crowded), [("always", Offence::StallsElsewhere)]);
        assert_eq!(crowded.best_delay, ["unlucky"]);
    }

    #[test]
    fn a_guest_is_judged_by_its_usual_visit_its_tail_and_its_turns() {
        let guests = [
            ("usual", 7e6, 9e6, 500.0),
            ("tail", 1e5, 3e7, 500.0),
            ("turns", 1e5, 2e6, 40.0),
            ("sound", 2e5, 3e6, 900.0),
        ];
        let mut case = case(8, &guests.map(|(lock, ..)| (lock, 1e6, [100.0; 3], 1.0)));
        for (result, (_, p50, p99, rate)) in case.results.iter_mut().zip(guests) {
            let [p50, p99, rate] = [p50, p99, rate].map(|level| Estimate::new(vec![level; 3]));
            let visits = json!({
                "count": 1, "p50_ns": p50, "p90_ns": p99, "p99_ns": p99, "longest_ns": p99, "longest_gap_ns": p99,
            });
            let roles =
                json!([{ "role": "writer", "guest": true, "throughput": rate, "visits": visits }]);
            if let Outcome::Ok(figures) = &mut result.outcome {
                figures.roles = serde_json::from_value(roles).unwrap();
            }
        }
        let [case] = judged([case]);
        assert_eq!(
            offences(&case),
            ["usual", "tail", "turns"].map(|lock| (lock, Offence::DelaysGuest))
        );
        assert_eq!(case.best_delay, ["sound"]);
    }

    #[test]
    fn waiting_for_a_time_slice_is_no_offence() {
        let [case] = judged([case(
            64,
            &[
                ("barging", 20e6, [45_000.0; 3], 0.0),
                ("convoy", 6e4, [900.0; 3], 1.0),
            ],
        )]);
        assert_eq!(case.best_throughput, ["barging"]);
        assert_eq!(case.best_delay, ["convoy"]);
    }
}
