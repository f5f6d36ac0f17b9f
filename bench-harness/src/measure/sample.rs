//! What one round measured, put together from what its threads bring back.

use std::collections::BTreeMap;
use std::time::Duration;

use hdrhistogram::Histogram;

use super::fault::lost_updates;
use super::program::Job;
use super::role::Role;
use super::shift::Tally;
use super::stopwatch::{Experience, histogram};
use super::worker::{Finish, Round};

pub(crate) struct Sample {
    pub(crate) elapsed: Duration,
    /// Acquisitions a second during the warm-up.
    pub(crate) early_rate: f64,
    pub(crate) threads: Vec<Share>,
    /// Exclusive visits by threads that are not guests count as a writer's.
    pub(crate) roles: BTreeMap<Role, Part>,
    /// CPU time for each acquisition, from first to last. A turn that waits out
    /// the round has begun in the warm-up, and its spinning must count.
    pub(crate) cpu_ns: f64,
    pub(crate) waits: Option<Histogram<u64>>,
    pub(crate) pinning_failed: bool,
}

/// What one thread got.
pub(crate) struct Share {
    pub(crate) guest: bool,
    pub(crate) acquisitions: u64,
    /// Zero if the thread was not timed.
    pub(crate) longest_gap: u64,
}

/// What the threads got in one role.
#[derive(Default)]
pub(crate) struct Part {
    pub(crate) guest: bool,
    pub(crate) acquisitions: u64,
    pub(crate) times: Option<Times>,
}

/// Visits, in nanoseconds.
pub(crate) struct Times {
    pub(crate) count: u64,
    pub(crate) p50: u64,
    pub(crate) p90: u64,
    pub(crate) p99: u64,
    pub(crate) longest: u64,
    pub(crate) longest_gap: u64,
}

impl Sample {
    /// Checks a round whose threads have all returned, and adds up their figures.
    pub(super) fn conclude(
        round: &Round,
        mut finished: Vec<Finish>,
        warm_up: Duration,
        elapsed: Duration,
    ) -> Result<Self, String> {
        finished.sort_by_key(|finish| finish.thread);
        // A thread's last turn of the warm-up may end long after it.
        let early: u64 = finished
            .iter()
            .map(|finish| finish.warm_up.saturating_sub(1))
            .sum();
        let watches = finished.iter().filter_map(|finish| finish.watch.as_ref());
        let cpu_time: Duration = finished.iter().map(|finish| finish.cpu_time).sum();
        let turns: u64 = finished.iter().map(|finish| finish.tally.total()).sum();
        let sample = Self {
            elapsed,
            early_rate: early as f64 / warm_up.as_secs_f64(),
            threads: finished.iter().map(share).collect(),
            roles: roles(&finished),
            cpu_ns: cpu_time.as_nanos() as f64 / turns as f64,
            waits: Some(watches.fold(histogram(), |all, watch| all + &watch.waits)),
            pinning_failed: finished.iter().any(|finish| finish.pinning_failed),
        };
        verify(round, finished).map(|()| sample)
    }

    /// A round that lasted until `waiters` threads had been served once.
    pub(super) fn of_batch(waiters: usize, elapsed: Duration, cpu_time: Duration) -> Self {
        let acquisitions = waiters as u64;
        let part = Part {
            acquisitions,
            ..Part::default()
        };
        Self {
            elapsed: elapsed.max(Duration::from_nanos(1)),
            early_rate: 0.0,
            threads: vec![Share {
                guest: false,
                acquisitions,
                longest_gap: 0,
            }],
            roles: BTreeMap::from([(Role::Writer, part)]),
            cpu_ns: cpu_time.as_nanos() as f64 / waiters as f64,
            waits: None,
            pinning_failed: false,
        }
    }

    pub(crate) fn acquisitions(&self) -> f64 {
        self.threads
            .iter()
            .map(|share| share.acquisitions as f64)
            .sum()
    }
}

fn share(finish: &Finish) -> Share {
    let modes = finish.watch.iter().flat_map(|watch| &watch.modes);
    Share {
        guest: finish.guest_role.is_some(),
        acquisitions: finish.measured.total(),
        longest_gap: modes.map(|mode| mode.longest_gap).max().unwrap_or(0),
    }
}

fn roles(finished: &[Finish]) -> BTreeMap<Role, Part> {
    let mut parts = BTreeMap::<Role, Part>::new();
    let mut experiences = BTreeMap::new();
    for finish in finished {
        let (all, measured) = (finish.tally, finish.measured);
        let modes = [
            (
                finish.guest_role.unwrap_or(Role::Writer),
                all.writes,
                measured.writes,
            ),
            (Role::Reader, all.reads, measured.reads),
        ];
        for (mode, (role, ever, acquisitions)) in modes.into_iter().enumerate() {
            if ever == 0 {
                continue;
            }
            let part = parts.entry(role).or_default();
            part.guest = finish.guest_role.is_some();
            part.acquisitions += acquisitions;
            if let Some(watch) = &finish.watch {
                let experience = experiences.entry(role).or_insert_with(Experience::new);
                experience.merge(&watch.modes[mode]);
            }
        }
    }
    for (role, part) in &mut parts {
        let timed = experiences
            .get(role)
            .filter(|timed| !timed.visits.is_empty());
        part.times = timed.map(
            |Experience {
                 visits,
                 longest_gap,
             }| Times {
                count: visits.len(),
                p50: visits.value_at_quantile(0.5),
                p90: visits.value_at_quantile(0.9),
                p99: visits.value_at_quantile(0.99),
                longest: visits.max(),
                longest_gap: *longest_gap,
            },
        );
    }
    parts
}

fn verify(round: &Round, finished: Vec<Finish>) -> Result<(), String> {
    let mut tally = Tally::default();
    let mut tasks = Vec::new();
    for finish in finished {
        tally += finish.tally;
        if let Job::Task(task) = finish.job {
            tasks.push(task);
        }
    }

    lost_updates(tally.writes, round.rig.writes())?;
    if tally.torn {
        return Err("broke exclusion: a write overlapped a read".to_owned());
    }
    let verdict = round.program.verify(tasks);
    verdict.map_err(|why| format!("wrong result: {why}"))
}
