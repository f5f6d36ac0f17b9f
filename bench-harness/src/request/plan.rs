//! Turning options into a list of things to measure. Every mistake in the
//! options is found here, before anything runs.

use std::time::Duration;

use super::options::{DURATION, Options};
use super::registry::{Choice, Registry};
use crate::distinct::without_repeats;
use crate::error::Error;
use crate::judge::standing::MIN_ROUNDS;
use crate::judge::verdict::rotation;
use crate::locks::{CONTROLS, LockEntry, blueprint};
use crate::machine::{Machine, Seating};
use crate::measure::load::{Load, Sleepers};
use crate::measure::lock::NoLock;
use crate::measure::rig::Ability;
use crate::workloads::{Bystanders, SIDE_SHOWS, Threads};

const ROUNDS: usize = 5;
/// With fewer turns for each thread, one more or less looks like unfairness.
const TURNS: u32 = 10;

/// Some locks to be compared under one load.
pub(crate) struct Heat<'a> {
    pub(crate) choice: Choice<'a>,
    pub(crate) load: Load,
    /// The shortest round in which a fair lock looks fair.
    pub(crate) least_duration: Duration,
    /// The baseline comes first.
    pub(crate) locks: Vec<LockEntry>,
    pub(crate) rounds: usize,
    pub(crate) timed_rounds: usize,
}

impl Heat<'_> {
    /// A timed round has thousands of samples, so about half as many are needed.
    pub(crate) fn set_rounds(&mut self, rounds: usize) {
        self.rounds = rounds;
        self.timed_rounds = match self.load.sleepers {
            Some(Sleepers::Behind(_)) => 0,
            _ => rounds.min(MIN_ROUNDS).max(rounds / 2),
        };
    }

    /// The rounds of all its locks together.
    pub(crate) fn trials(&self) -> usize {
        self.locks.len() * (self.rounds + self.timed_rounds)
    }
}

pub(crate) struct Plan<'a> {
    pub(crate) heats: Vec<Heat<'a>>,
    /// What was asked for and cannot run.
    pub(crate) notes: Vec<String>,
}

/// How much of a sweep runs when the user names no workload.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sweeps {
    Headlines,
    Whole,
}

/// When the workload's usual baseline joins the locks that were named.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Control {
    Never,
    /// When one lock would have nothing to be compared with.
    IfAlone,
    /// Also when there are several and none is a control, which a comparison with
    /// another run needs.
    IfMissing,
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
    pub(crate) points: Vec<Choice<'a>>,
    against: Option<&'a LockEntry>,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(registry: &'a Registry, options: &'a Options) -> Result<Self, Error> {
        options.validate()?;
        registry.validate()?;
        let machine = Machine::detect();
        let mut points = Vec::new();
        for text in &options.workloads {
            points.extend(registry.choose(text)?);
        }
        let against = match registry.named_locks(options.against.as_slice())?[..] {
            [] => None,
            [lock] => Some(lock),
            _ => return Err(Error::new("ratios can be against only one lock")),
        };
        Ok(Self {
            registry,
            options,
            seating: Seating::new(&options.placement, &machine.cpus)?,
            machine,
            locks: registry.named_locks(&options.locks)?,
            points: without_repeats(points, |a, b| a.name() == b.name()),
            against,
        })
    }

    /// The heats of an ordinary run.
    pub(crate) fn comparison(&self, sweeps: Sweeps, control: Control) -> Result<Plan<'a>, Error> {
        let (choices, sweeps) = match self.points.is_empty() {
            true => (self.default_points(sweeps), sweeps),
            false => (self.points.clone(), Sweeps::Whole),
        };
        let (mut heats, mut notes) = (Vec::new(), Vec::new());
        for choice in choices {
            let entrants = self.entrants(&choice, sweeps).into_iter();
            let (mut locks, unable): (Vec<_>, _) = entrants.partition(|lock| choice.admits(lock));
            notes.extend(left_out(&choice, &unable));
            if !locks.is_empty() {
                self.add_control(&choice, &mut locks, control);
                let counts = self.thread_counts(&choice, sweeps).into_iter();
                heats.extend(counts.map(|count| self.heat(choice.clone(), count, locks.clone())));
            }
        }
        match heats.is_empty() {
            true => Err(Error::new(format!(
                "nothing can be measured. {}",
                notes.join(" ")
            ))),
            false => Ok(Plan { heats, notes }),
        }
    }

    pub(crate) fn heat(
        &self,
        choice: Choice<'a>,
        threads: usize,
        locks: Vec<LockEntry>,
    ) -> Heat<'a> {
        let (options, workload, cpus) = (self.options, choice.workload, self.seating.cpus());
        let (inside, outside) = choice
            .point
            .work
            .unwrap_or((workload.inside, workload.outside));
        let (inside, outside) = (
            options.inside.unwrap_or(inside),
            options.outside.unwrap_or(outside),
        );
        let (bystanders, seats) = match workload.bystanders {
            Bystanders::Nowhere => (0, self.seating.seat(threads)),
            Bystanders::OnEachCpu => (cpus, self.seating.seat(threads + cpus)),
            Bystanders::BesideTheFirst => (1, self.seating.seat_apart(threads)),
        };
        let sleepers = choice.point.sleepers;

        let least_duration = ((inside + outside) * threads as u32 * TURNS).min(*DURATION.end());
        let usual = workload
            .duration
            .max(least_duration)
            .max(rotation(threads + bystanders, cpus));
        let mut heat = Heat {
            load: Load {
                program: choice.point.program.clone(),
                threads,
                bystanders,
                cpus: seats,
                inside,
                outside,
                duration: options.duration.unwrap_or(usual),
                sleepers,
                sleeper_cpus: self.seating.seat(sleepers.map_or(0, Sleepers::count)),
            },
            choice,
            least_duration,
            locks,
            rounds: 0,
            timed_rounds: 0,
        };
        heat.set_rounds(options.rounds.unwrap_or(ROUNDS));
        heat
    }

    /// The default workloads, less those that suit none of the named locks.
    fn default_points(&self, sweeps: Sweeps) -> Vec<Choice<'a>> {
        let workloads = self
            .registry
            .workloads
            .iter()
            .filter(|workload| workload.in_default_run);
        workloads
            .flat_map(Choice::usual)
            .filter(|choice| choice.point.headline || sweeps == Sweeps::Whole)
            .filter(|choice| {
                self.locks.is_empty() || self.locks.iter().any(|lock| choice.suits(lock))
            })
            .collect()
    }

    fn entrants(&self, choice: &Choice<'_>, sweeps: Sweeps) -> Vec<LockEntry> {
        let shortlist = choice.workload.shortlist;
        let mut locks = self.locks.clone();
        if locks.is_empty() {
            let kept = shortlist
                .iter()
                .filter(|name| sweeps == Sweeps::Whole || !SIDE_SHOWS.contains(name));
            let kept = kept.filter_map(|name| self.registry.find_lock(name));
            locks.extend(kept.filter(|lock| lock.check.is_none()));
            locks.extend(
                self.registry
                    .locks
                    .iter()
                    .filter(|lock| lock.check.is_some() && choice.suits(lock)),
            );
        }
        let mut locks: Vec<LockEntry> = locks.into_iter().cloned().collect();

        if shortlist[0] == NoLock::NAME {
            locks.insert(
                0,
                LockEntry::new(NoLock::NAME, "no lock at all", blueprint::<NoLock>()),
            );
        }
        locks.sort_by_key(|lock| lock.name != shortlist[0]);
        let against = self.against.into_iter().cloned();
        without_repeats(against.chain(locks), |a, b| a.name == b.name)
    }

    fn add_control(&self, choice: &Choice<'_>, locks: &mut Vec<LockEntry>, control: Control) {
        let usual = self.registry.find_lock(choice.workload.shortlist[0]);
        let Some(usual) = usual.filter(|usual| locks[0].name != usual.name) else {
            return;
        };
        let usual = LockEntry {
            joined: true,
            ..usual.clone()
        };
        let is_missing = !locks.iter().any(|lock| CONTROLS.contains(&&*lock.name));
        match (control, locks.len()) {
            (Control::Never, _) => {}
            (_, 1) => locks.insert(usize::from(self.against.is_some()), usual),
            // Last, so that saving a run does not change what its ratios are to.
            (Control::IfMissing, _) if is_missing => locks.push(usual),
            _ => {}
        }
    }

    fn thread_counts(&self, choice: &Choice<'_>, sweeps: Sweeps) -> Vec<usize> {
        let cpus = self.seating.cpus().max(2);
        // The cap keeps a large machine from spending its time on spawning.
        let each = |threads: usize| (threads * cpus).min(256).max(2 * cpus);
        let counts = match (choice.workload.threads, sweeps) {
            (Threads::Single, _) => vec![1],
            _ if !self.options.threads.is_empty() => self.options.threads.clone(),
            (Threads::Fixed(count), _) => vec![count],
            (Threads::UpToCpus, Sweeps::Headlines) => vec![cpus],
            (Threads::UpToCpus, Sweeps::Whole) => {
                (0..=cpus.ilog2()).map(|n| 1 << n).chain([cpus]).collect()
            }
            (Threads::BeyondCpus, Sweeps::Headlines) => vec![each(4)],
            (Threads::BeyondCpus, Sweeps::Whole) => vec![each(4), each(32)],
            (Threads::AroundCpus, _) => vec![cpus, each(4)],
        };
        let counts = counts
            .into_iter()
            .map(|count| count.max(choice.workload.min_threads));
        without_repeats(counts, |a, b| a == b)
    }
}

fn left_out(choice: &Choice<'_>, locks: &[LockEntry]) -> Option<String> {
    let names: Vec<&str> = locks.iter().map(|lock| &*lock.name).collect();
    let need = match choice.point.needs.filter(|_| !names.is_empty())? {
        Ability::HandOverHand => "a mutex that hands out guards",
        Ability::Timeouts => "a mutex that is registered with timeouts",
        Ability::Condvar => "a mutex that is registered with a condition variable",
    };
    Some(format!(
        "{} needs {need}, and so leaves out {}.",
        choice.name(),
        names.join(", ")
    ))
}
