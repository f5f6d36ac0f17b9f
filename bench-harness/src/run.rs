//! Carrying out a plan in interleaved rounds.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use indicatif::ProgressBar;

use crate::distinct::without_repeats;
use crate::error::Error;
use crate::judge::changes::Changes;
use crate::judge::lane::Lane;
use crate::judge::report::{Case, FORMAT_VERSION, LockResult, Outcome, Report};
use crate::judge::standing::MIN_ROUNDS;
use crate::judge::verdict;
use crate::locks::LockEntry;
use crate::machine::{Gauge, line};
use crate::measure::fault::Fault;
use crate::measure::load::{Load, Pass, Sleepers};
use crate::measure::{round, stopwatch};
use crate::request::plan::{Heat, Plan, Planner};

/// How many more times a case is measured while it looks worse than the baseline's.
const RETRIES: usize = 2;

/// A report that grows by a case with each heat.
pub(crate) struct Run<'a> {
    planner: &'a Planner<'a>,
    progress: &'a ProgressBar,
    /// Publishes no data, so is read with `Relaxed`.
    interrupted: &'a AtomicBool,
    report: Report,
    baseline: Option<&'a Report>,
    /// The locks that are not to run again, and what to report for them instead.
    withdrawn: BTreeMap<String, Outcome>,
}

/// A heat in progress.
struct Track {
    /// For each lock, its rounds so far or what put it out.
    lanes: Vec<Result<Lane, Outcome>>,
    pinned: bool,
    /// How often the heat has been run.
    laps: usize,
}

impl Track {
    /// Whether `lock` is a control with nothing left to be compared with.
    fn is_idle(&self, heat: &Heat<'_>, lock: &LockEntry) -> bool {
        let mut lanes = heat.locks.iter().zip(&self.lanes);
        lock.joined && lanes.all(|(lock, lane)| lock.joined || lane.is_err())
    }
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        planner: &'a Planner<'a>,
        progress: &'a ProgressBar,
        interrupted: &'a AtomicBool,
    ) -> Self {
        let report = Report {
            format_version: FORMAT_VERSION,
            date: Some(humantime::format_rfc3339_seconds(SystemTime::now()).to_string()),
            version: Some(env!("CARGO_PKG_VERSION").to_owned()),
            command: Vec::new(),
            clock_floor_ns: Some(stopwatch::clock_floor()),
            machine: planner.machine.clone(),
            notes: Vec::new(),
            cases: Vec::new(),
            seed: None,
            targets: Vec::new(),
        };
        Self {
            planner,
            progress,
            interrupted,
            report,
            baseline: None,
            withdrawn: BTreeMap::new(),
        }
    }

    /// Has the cases that look worse than in `baseline` measured again.
    pub(crate) fn beside(self, baseline: Option<&'a Report>) -> Self {
        Self { baseline, ..self }
    }

    /// Returns the cases that were finished, even if an error cut the run short.
    pub(crate) fn through(mut self, plan: &Plan<'_>) -> (Report, Result<(), Error>) {
        if cfg!(debug_assertions) {
            self.note("This is a debug build. Use --release for figures that mean anything.");
        }
        plan.notes.iter().for_each(|note| self.note(note));
        self.note_crowding(plan);
        self.progress
            .set_length(plan.heats.iter().map(Heat::trials).sum::<usize>() as u64);

        let ran = self.check_locks(plan).and_then(|()| self.run_heats(plan));

        let (done, planned) = (self.report.cases.len(), plan.heats.len());
        if done < planned {
            self.note(&format!(
                "The run was cut short after {done} of {planned} cases."
            ));
        }
        verdict::name_the_best(&mut self.report.cases, self.planner.seating.cpus());
        (self.report, ran)
    }

    /// Withdraws each of the user's locks that fails its check.
    fn check_locks(&mut self, plan: &Plan<'_>) -> Result<(), Error> {
        let entrants = plan.heats.iter().flat_map(|heat| &heat.locks);
        let mut passed = Vec::new();
        for lock in without_repeats(entrants, |a, b| a.name == b.name) {
            let wanted = !self.planner.options.skip_check && !self.interrupted.load(Relaxed);
            let Some(check) = lock.check.as_ref().filter(|_| wanted) else {
                continue;
            };
            self.progress.set_message(format!("checking {}", lock.name));
            match check()? {
                Ok(check) => {
                    passed.push(&*lock.name);
                    check.caveat(&lock.name).inspect(|note| self.note(note));
                }
                Err(fault) => {
                    let mut outcome = self.judge(fault, &lock.name, "its check");
                    if let Outcome::Failed { reason } | Outcome::Stalled { reason } = &mut outcome {
                        reason.push_str(", in the check before timing");
                    }
                    self.withdrawn.insert(lock.name.clone(), outcome);
                }
            }
        }
        if !passed.is_empty() {
            self.note(&format!(
                "The check found no flaw in {}. It cannot find rare races, or orderings that are too weak for other processors.",
                passed.join(", "),
            ));
        }
        Ok(())
    }

    fn run_heats(&mut self, plan: &Plan<'_>) -> Result<(), Error> {
        let mut gauge = Gauge::new(self.planner.seating.ids());
        let mut tracks = Vec::new();
        let ran = plan.heats.iter().try_for_each(|heat| {
            let mut track = self.track(heat);
            let case = self.run_heat(heat, &mut track)?;
            self.report.cases.extend(case);
            tracks.extend(self.baseline.map(|_| track));
            gauge.look();
            Ok(())
        });
        let ran = ran.and_then(|()| self.retry(plan, &mut tracks));
        gauge.look();
        gauge.notes().iter().for_each(|note| self.note(note));
        ran
    }

    /// Adds rounds to the cases that look worse than the baseline's. Coming after
    /// all the others, they meet another spell of the machine.
    fn retry(&mut self, plan: &Plan<'_>, tracks: &mut [Track]) -> Result<(), Error> {
        let Some(baseline) = self.baseline else {
            return Ok(());
        };
        let cases = self.report.cases.len();
        for index in (0..RETRIES).flat_map(|_| 0..cases) {
            let (heat, track) = (&plan.heats[index], &mut tracks[index]);
            let is_stuck = |lock: &LockEntry| self.withdrawn.contains_key(&lock.name);
            if !Changes::has_doubts(baseline, &self.report.cases[index])
                || heat.locks.iter().any(is_stuck)
            {
                continue;
            }
            self.progress.inc_length(heat.trials() as u64);
            if let Some(case) = self.run_heat(heat, track)? {
                self.note(&format!(
                    "{}, {} got more rounds, to be sure how it compares with the baseline.",
                    case.name(),
                    case.threads,
                ));
                self.report.cases[index] = case;
            }
        }
        Ok(())
    }

    fn track(&self, heat: &Heat<'_>) -> Track {
        let lane = |lock: &LockEntry| {
            self.withdrawn
                .get(&lock.name)
                .cloned()
                .map_or_else(|| Ok(Lane::new()), Err)
        };
        Track {
            lanes: heat.locks.iter().map(lane).collect(),
            pinned: true,
            laps: 0,
        }
    }

    /// Adds the heat's rounds to `track`, and sums that up unless it is interrupted.
    fn run_heat(&mut self, heat: &Heat<'_>, track: &mut Track) -> Result<Option<Case>, Error> {
        for (pass, index) in order(heat) {
            self.run_round(heat, track, pass, index)?;
            self.progress.inc(1);
        }
        if self.interrupted.load(Relaxed) {
            return Ok(None);
        }
        track.laps += 1;

        // Any process that wakes up can stall a pinned thread, so a lock that
        // seems to do so is timed as often again before it is judged.
        let suspects = verdict::suspects(&self.summarise(heat, track), self.planner.seating.cpus());
        for _ in 0..heat.timed_rounds {
            for index in
                (0..heat.locks.len()).filter(|&index| suspects.contains(&heat.locks[index].name))
            {
                self.run_round(heat, track, Pass::Timed, index)?;
            }
        }

        self.note_circumstances(heat, track.pinned);
        Ok(Some(self.summarise(heat, track)))
    }

    /// Runs lock number `index` once, unless it is out or the run is interrupted.
    fn run_round(
        &mut self,
        heat: &Heat<'_>,
        track: &mut Track,
        pass: Pass,
        index: usize,
    ) -> Result<(), Error> {
        let (lock, interrupted) = (&heat.locks[index], || self.interrupted.load(Relaxed));
        let skipped = interrupted() || track.is_idle(heat, lock);
        let (Ok(lane), false) = (&mut track.lanes[index], skipped) else {
            return Ok(());
        };
        self.progress
            .set_message(format!("{}: {}", heat.choice.name(), lock.name));
        let load = Load {
            sleepers: heat.load.sleepers.filter(|_| !lock.spared),
            ..heat.load.clone()
        };
        let pair = self.planner.seating.ids().first_chunk().copied();
        let pair =
            pair.filter(|_| load.threads > 1 || matches!(load.sleepers, Some(Sleepers::Behind(_))));
        let before = pair.and_then(line::transfer_time);
        match round::run(&load, &*lock.maker, pass, self.interrupted)? {
            Ok(_) if interrupted() => {}
            Ok(sample) => {
                track.pinned &= !sample.pinning_failed;
                lane.record(
                    pass,
                    sample,
                    pair.map(|pair| [before, line::transfer_time(pair)]),
                );
            }
            Err(fault) => {
                track.lanes[index] = Err(self.judge(fault, &lock.name, &heat.choice.workload.name))
            }
        }
        Ok(())
    }

    /// Withdraws `lock` if threads are stuck in it, and says where.
    fn judge(&mut self, fault: Fault, lock: &str, place: &str) -> Outcome {
        let outcome = match fault {
            Fault::Failed(reason) => return Outcome::Failed { reason },
            Fault::Wrecked(reason) => Outcome::Failed { reason },
            Fault::Stalled(reason) => Outcome::Stalled { reason },
        };
        let reason = format!("threads are still stuck in it from {place}");
        self.withdrawn
            .insert(lock.to_owned(), Outcome::Skipped { reason });
        self.note(&format!(
            "Threads stuck in {lock} may have disturbed later rounds."
        ));
        outcome
    }

    fn note_crowding(&mut self, plan: &Plan<'_>) {
        let cpus = self.planner.seating.cpus();
        let counts = plan.heats.iter().map(|heat| heat.load.threads);
        let crowds: BTreeSet<usize> = counts.filter(|&threads| threads > cpus).collect();
        let threads = match (crowds.first(), crowds.last()) {
            (Some(least), Some(most)) if least < most => format!("{least} to {most}"),
            (Some(only), _) => only.to_string(),
            (None, _) => return,
        };
        self.note(&format!(
            "{threads} threads outnumber the CPUs ({cpus}), so they take turns."
        ));
    }

    fn note_circumstances(&mut self, heat: &Heat<'_>, pinned: bool) {
        if !pinned {
            self.note("Pinning failed, so the system placed the threads.");
        }
        if heat.rounds < MIN_ROUNDS {
            self.note("Fewer than 3 rounds say little about noise, so ties go unnoticed.");
        }
        if heat.load.duration < heat.least_duration {
            self.note(&format!(
                "The rounds of {} with {} threads are too short to show fairness, which needs {:?}.",
                heat.choice.name(), heat.load.threads, heat.least_duration,
            ));
        }
    }

    fn note(&mut self, note: &str) {
        if !self.report.notes.iter().any(|known| known == note) {
            self.report.notes.push(note.to_owned());
        }
    }

    fn summarise(&self, heat: &Heat<'_>, track: &Track) -> Case {
        let (load, workload) = (&heat.load, heat.choice.workload);
        let seated = if track.pinned { load.threads } else { 0 };
        let cpus: Vec<usize> = load.cpus.iter().copied().take(seated).collect();
        let node = |&id: &usize| Some(self.report.machine.cpu(id)?.node);
        let nodes: Vec<usize> = cpus.iter().filter_map(node).collect();
        let result = |(lock, lane): (&LockEntry, &Result<Lane, Outcome>)| LockResult {
            lock: lock.name.clone(),
            outcome: match lane {
                Ok(lane) => Outcome::Ok(lane.figures(&nodes).into()),
                Err(fault) => fault.clone(),
            },
        };
        let lanes = heat.locks.iter().zip(&track.lanes);
        let mut case = Case {
            workload: workload.name.clone(),
            parameter: workload.sweep.map(|(parameter, _)| parameter.to_owned()),
            point: heat.choice.point.label.clone(),
            threads: load.threads,
            bystanders: Some(load.bystanders).filter(|&count| count > 0),
            cpus,
            inside_ns: load.inside.as_nanos() as u64,
            outside_ns: load.outside.as_nanos() as u64,
            duration_ns: load.duration.as_nanos() as u64,
            rounds: heat.rounds * track.laps,
            results: lanes
                .filter(|(lock, _)| !track.is_idle(heat, lock))
                .map(result)
                .collect(),
            best_throughput: Vec::new(),
            best_waiting: Vec::new(),
            best_delay: Vec::new(),
            barred: Vec::new(),
        };
        verdict::compare_with_first(&mut case);
        case
    }
}

/// Which lock runs when. Every lock runs once before any runs again, so that a
/// slow spell of the machine falls on all alike, and each round starts one lock
/// later. A control that joined waits to see that it is needed.
fn order(heat: &Heat<'_>) -> impl Iterator<Item = (Pass, usize)> + use<> {
    let (locks, first) = (heat.locks.len(), usize::from(heat.locks[0].joined));
    let pass = move |pass, rounds: usize| {
        (0..rounds * locks).map(move |trial| (pass, (first + trial / locks + trial) % locks))
    };
    pass(Pass::Throughput, heat.rounds).chain(pass(Pass::Timed, heat.timed_rounds))
}
