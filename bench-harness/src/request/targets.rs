//! The plan of a `--targets` run.

use std::time::Duration;

use super::plan::{Heat, Planner, named_points};
use super::registry::Registry;
use crate::distinct::without_repeats;
use crate::error::Error;
use crate::judge::targets::{self, Load, Measure, Target};
use crate::locks::LockEntry;
use crate::workloads::{Point, WorkloadEntry};

const DURATION: Duration = Duration::from_millis(150);
const ROUNDS: usize = 9;
/// Part of the definition of every target.
const MIN_ROUNDS: usize = 7;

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
    for target in targets::all() {
        let lock_wanted = locks.is_empty() || locks.iter().any(|lock| lock.name == target.lock);
        let load_wanted = match target.load {
            Some(load) => {
                let (_, point) = resolve(load, planner.registry)?;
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
            .filter_map(|name| planner.registry.find_lock(name).cloned())
            .collect();

        let (workload, point) = resolve(load, planner.registry)?;
        let mut heat = planner.heat(workload, point, load.threads, locks);
        heat.load.duration = planner.options.duration.unwrap_or(DURATION);
        heat.rounds = planner.options.rounds.unwrap_or(ROUNDS);
        let timed = here().any(|target| target.measure == Measure::LongestWait);
        heat.wait_rounds = if timed { heat.rounds } else { 0 };
        heats.push(heat);
    }
    Ok(heats)
}

fn resolve(load: Load, registry: &Registry) -> Result<(&WorkloadEntry, &Point), Error> {
    Ok(named_points(&registry.workloads, &[load.workload.to_owned()])?[0])
}
