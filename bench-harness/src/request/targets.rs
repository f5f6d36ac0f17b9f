//! The plan of a `--targets` run.

use super::names;
use super::plan::{Heat, Planner};
use crate::distinct::without_repeats;
use crate::error::Error;
use crate::judge::standing::MIN_ROUNDS;
use crate::judge::targets::score::Load;
use crate::judge::targets::table;
use crate::judge::targets::target::{Spot, Target, spared};
use crate::locks::{LockEntry, TWINS};

/// The worst of many medians is lower the noisier they are, so a target gets more
/// rounds than a comparison.
const ROUNDS: usize = 7;

/// The targets of the named locks, at those of their points that have the named
/// workloads and thread counts.
pub(crate) fn select(planner: &Planner<'_>, seed: u64) -> Result<Vec<Target>, Error> {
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

    let is_named = |name: &str| {
        let whole = |typed: &String| names::same(typed, name) || names::same(typed, names::ALL);
        options.workloads.iter().any(whole)
    };
    // A family such as `busy` takes its points from several workloads.
    let wanted = |family: &str, Load { workload, threads }: &Load| {
        let named = points.is_empty()
            || is_named(family.split(',').next().unwrap_or(family))
            || is_named(workload.split(':').next().unwrap_or(workload))
            || points.iter().any(|choice| choice.name() == *workload);
        named && (options.threads.is_empty() || options.threads.contains(threads))
    };

    let mut targets = table::all(seed);
    targets.retain_mut(|target| {
        let is_size = target.spots.is_empty();
        target
            .spots
            .retain(|spot| wanted(target.family, &spot.load));
        let load_wanted = match is_size {
            true => points.is_empty() && options.threads.is_empty(),
            false => !target.spots.is_empty(),
        };
        let lock_wanted = match locks.is_empty() {
            true => !TWINS.contains(&target.lock),
            false => locks.iter().any(|lock| lock.name == target.lock),
        };
        load_wanted && lock_wanted && is_built_in(planner, target)
    });
    if targets.is_empty() {
        return Err(Error::new(
            "no target concerns the chosen locks, workloads and threads",
        ));
    }
    Ok(targets)
}

/// Whether no addition has taken the place of a lock or a workload of `target`.
fn is_built_in(planner: &Planner<'_>, target: &Target) -> bool {
    let mut locks = target.peer.as_deref().into_iter().chain([target.lock]);
    let has_load = |spot: &Spot| {
        let choices = planner.registry.choose(&spot.load.workload);
        choices.is_ok_and(|choices| !choices[0].workload.is_custom())
    };
    locks.all(|name| entrant(planner, name).is_some_and(|lock| lock.check.is_none()))
        && target.spots.iter().all(has_load)
}

/// A heat for each point, in which its locks share the rounds of their peers.
pub(crate) fn heats<'a>(planner: &Planner<'a>, targets: &[Target]) -> Result<Vec<Heat<'a>>, Error> {
    let spots = || targets.iter().flat_map(|target| &target.spots);
    let heat = |load: &Load| {
        let is_here = |spot: &Spot| spot.load == *load;
        let here = || {
            targets
                .iter()
                .filter(|target| target.spots.iter().any(is_here))
        };
        let names = here()
            .filter_map(|target| target.peer.as_deref())
            .chain(here().map(|target| target.lock));
        let locks = without_repeats(names, |a, b| a == b).into_iter();
        let locks = locks.filter_map(|name| entrant(planner, name));

        let choice = planner.registry.choose(&load.workload)?.remove(0);
        let mut heat = planner.heat(choice, load.threads, locks.collect());
        let costly = spots().any(|spot| is_here(spot) && spot.costly);
        let rounds = if costly { MIN_ROUNDS } else { ROUNDS };
        heat.set_rounds(planner.options.rounds.unwrap_or(rounds));
        if planner.options.duration.is_none() {
            let asked = spots()
                .filter(|spot| is_here(spot))
                .map(|spot| spot.duration);
            heat.load.duration = asked.fold(heat.least_duration, Ord::max);
        }
        if !here().any(Target::needs_timing) {
            heat.timed_rounds = 0;
        }
        Ok(heat)
    };
    let loads = without_repeats(spots().map(|spot| &spot.load), |a, b| a == b);
    loads.into_iter().map(heat).collect()
}

/// A registered lock, or one as its own control.
fn entrant(planner: &Planner<'_>, name: &str) -> Option<LockEntry> {
    let mut locks = planner.registry.locks.iter();
    let lock = locks.find(|lock| lock.name == name || spared(&lock.name) == name)?;
    Some(LockEntry {
        name: name.to_owned(),
        spared: lock.name != name,
        ..lock.clone()
    })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::request::options::Options;
    use crate::request::registry::Registry;

    #[test]
    fn every_seed_gives_a_plan_that_can_be_scored_and_is_short_enough() {
        let (registry, options) = (Registry::built_in(), Options::default());
        let planner = Planner::new(&registry, &options).unwrap();
        for seed in 0..50 {
            let targets = select(&planner, seed).unwrap();
            let heats = heats(&planner, &targets).unwrap();
            for target in &targets {
                for Spot { load, .. } in &target.spots {
                    let same = |heat: &&Heat<'_>| {
                        heat.choice.name() == load.workload && heat.load.threads == load.threads
                    };
                    let heat = heats.iter().find(same).expect(&load.workload);
                    for name in target.peer.as_deref().into_iter().chain([target.lock]) {
                        let lock = heat.locks.iter().find(|lock| lock.name == *name);
                        assert!(heat.choice.admits(lock.expect(name)), "{name}");
                    }
                }
            }
            let time = |heat: &Heat<'_>| heat.load.duration * heat.trials() as u32;
            let total: Duration = heats.iter().map(time).sum();
            assert!(total < Duration::from_secs(420), "seed {seed}: {total:?}");
        }
    }
}
