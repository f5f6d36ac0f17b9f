//! Turning options into a list of things to measure. Every mistake in the
//! options is found here, before anything runs.

use std::time::Duration;

use super::names;
use super::options::Options;
use super::registry::Registry;
use crate::distinct::without_repeats;
use crate::error::Error;
use crate::locks::LockEntry;
use crate::machine::{Machine, Seating};
use crate::measure::lock::NoLock;
use crate::measure::round::Load;
use crate::workloads::{Point, Suits, Threads, WorkloadEntry};

const DURATION: Duration = Duration::from_millis(50);
const ROUNDS: usize = 5;
/// Waits are pooled from far more samples than throughput, so need fewer rounds.
const MAX_WAIT_ROUNDS: usize = 3;

/// Some locks to be compared under one load.
pub(crate) struct Heat<'a> {
    pub(crate) workload: &'a WorkloadEntry,
    pub(crate) point: &'a Point,
    pub(crate) load: Load,
    /// The baseline comes first.
    pub(crate) locks: Vec<LockEntry>,
    pub(crate) rounds: usize,
    pub(crate) wait_rounds: usize,
}

/// How much of a sweep runs when the user names no workload.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sweeps {
    Headlines,
    Whole,
}

/// Valid options, with their names looked up.
pub(crate) struct Planner<'a> {
    pub(crate) registry: &'a Registry,
    pub(crate) options: &'a Options,
    pub(crate) machine: Machine,
    pub(crate) seating: Seating,
    /// The locks that the user named.
    pub(crate) locks: Vec<&'a LockEntry>,
    /// The workloads that the user named, point by point.
    pub(crate) points: Vec<(&'a WorkloadEntry, &'a Point)>,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(registry: &'a Registry, options: &'a Options) -> Result<Self, Error> {
        options.validate()?;
        let machine = Machine::detect();
        Ok(Self {
            registry,
            options,
            seating: Seating::new(&options.placement, &machine.cpus)?,
            machine,
            locks: named_locks(&registry.locks, &options.locks)?,
            points: named_points(&registry.workloads, &options.workloads)?,
        })
    }

    /// The heats of an ordinary run.
    pub(crate) fn comparison(&self, sweeps: Sweeps) -> Vec<Heat<'a>> {
        let (points, sweeps) = match self.points.is_empty() {
            true => (self.default_points(sweeps), sweeps),
            false => (self.points.clone(), Sweeps::Whole),
        };
        let mut heats = Vec::new();
        for (workload, point) in points {
            let locks = self.entrants(workload);
            for threads in self.thread_counts(workload.threads, sweeps) {
                heats.push(self.heat(workload, point, threads, locks.clone()));
            }
        }
        heats
    }

    pub(crate) fn heat(
        &self,
        workload: &'a WorkloadEntry,
        point: &'a Point,
        threads: usize,
        locks: Vec<LockEntry>,
    ) -> Heat<'a> {
        let rounds = self.options.rounds.unwrap_or(ROUNDS);
        Heat {
            workload,
            point,
            load: Load {
                program: point.program.clone(),
                threads,
                cpus: self.seating.seat(threads),
                inside: self.options.inside.unwrap_or(workload.inside),
                outside: self.options.outside.unwrap_or(workload.outside),
                duration: self.options.duration.unwrap_or(DURATION),
            },
            locks,
            rounds,
            wait_rounds: rounds.min(MAX_WAIT_ROUNDS),
        }
    }

    /// The default workloads, less those that suit none of the named locks.
    fn default_points(&self, sweeps: Sweeps) -> Vec<(&'a WorkloadEntry, &'a Point)> {
        let wanted = |workload: &&WorkloadEntry| {
            workload.in_default_run
                && (self.locks.is_empty() || self.locks.iter().any(|lock| suits(workload, lock)))
        };
        let workloads = self.registry.workloads.iter().filter(wanted);
        workloads
            .flat_map(|workload| workload.points.iter().map(move |point| (workload, point)))
            .filter(|(_, point)| point.headline || sweeps == Sweeps::Whole)
            .collect()
    }

    fn entrants(&self, workload: &WorkloadEntry) -> Vec<LockEntry> {
        let registered = &self.registry.locks;
        let mut locks: Vec<LockEntry> = if self.locks.is_empty() {
            let find = |name: &&str| self.registry.find_lock(name);
            let custom = registered
                .iter()
                .filter(|lock| lock.custom && suits(workload, lock));
            workload
                .shortlist
                .iter()
                .filter_map(find)
                .chain(custom)
                .cloned()
                .collect()
        } else {
            self.locks.iter().copied().cloned().collect()
        };

        let baseline = workload.shortlist[0];
        if baseline == NoLock::NAME {
            locks.insert(0, LockEntry::new::<NoLock>(NoLock::NAME, "no lock at all"));
        }
        locks.sort_by_key(|lock| lock.name != baseline);
        locks
    }

    fn thread_counts(&self, threads: Threads, sweeps: Sweeps) -> Vec<usize> {
        let cpus = self.seating.cpus().max(2);
        let counts = match threads {
            Threads::Single => vec![1],
            _ if !self.options.threads.is_empty() => self.options.threads.clone(),
            Threads::Fixed(count) => vec![count],
            Threads::UpToCpus if sweeps == Sweeps::Headlines => vec![cpus],
            Threads::UpToCpus => (0..=cpus.ilog2()).map(|n| 1 << n).chain([cpus]).collect(),
            // The caps keep a large machine from spending its time on spawning.
            Threads::BeyondCpus => {
                let capped = |count: usize| count.min(256).max(2 * cpus);
                vec![capped(4 * cpus), capped(32 * cpus)]
            }
        };
        without_repeats(counts, |a, b| a == b)
    }
}

fn suits(workload: &WorkloadEntry, lock: &LockEntry) -> bool {
    match workload.suits {
        Suits::Mutexes => !lock.reader_writer,
        Suits::RwLocks => lock.reader_writer,
        Suits::Both => true,
    }
}

fn named_locks<'a>(known: &'a [LockEntry], wanted: &[String]) -> Result<Vec<&'a LockEntry>, Error> {
    let mut known_names: Vec<&str> = vec![NoLock::NAME];
    known_names.extend(known.iter().map(|lock| lock.name.as_str()));
    names::check("lock", &known_names)?;

    let mut locks = Vec::new();
    for name in wanted {
        let positions = names::find("lock", name, &known_names[1..])?;
        locks.extend(positions.into_iter().map(|position| &known[position]));
    }
    Ok(without_repeats(locks, |a, b| a.name == b.name))
}

pub(crate) fn named_points<'a>(
    known: &'a [WorkloadEntry],
    wanted: &[String],
) -> Result<Vec<(&'a WorkloadEntry, &'a Point)>, Error> {
    let known_names: Vec<&str> = known.iter().map(|entry| entry.name.as_str()).collect();
    names::check("workload", &known_names)?;

    let mut points = Vec::new();
    for text in wanted {
        let is_name = known_names.iter().any(|name| names::same(name, text));
        let (name, label) = match text.split_once(':') {
            Some((name, label)) if !is_name => (name, Some(label)),
            _ => (text.as_str(), None),
        };
        for position in names::find("workload", name, &known_names)? {
            let workload = &known[position];
            match label {
                Some(label) => points.push((workload, named_point(workload, label)?)),
                None => points.extend(workload.points.iter().map(|point| (workload, point))),
            }
        }
    }
    Ok(without_repeats(points, |a, b| std::ptr::eq(a.1, b.1)))
}

fn named_point<'a>(workload: &'a WorkloadEntry, label: &str) -> Result<&'a Point, Error> {
    let labels = workload.labels();
    match labels.iter().position(|known| names::same(known, label)) {
        Some(position) => Ok(&workload.points[position]),
        None if labels.is_empty() => Err(Error::new(format!(
            "workload '{}' is not a sweep, so has no point '{label}'",
            workload.name,
        ))),
        None => Err(Error::new(format!(
            "workload '{}' has no point '{label}'; it has {}",
            workload.name,
            labels.join(", "),
        ))),
    }
}
