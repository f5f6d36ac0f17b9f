//! One simulation: a lock under a load on a machine, and what came of it.

use crate::engine::{Cpu, Simulation};
use crate::load::{Load, Worker};
use crate::locks::{self, Entry, Group};
use crate::machine::Machine;
use crate::time::Time;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

#[cfg(lock_simulator)]
use crate::host;

/// An ordinary build has real primitives, which cannot be simulated.
#[cfg(not(lock_simulator))]
mod host {
    pub(super) fn install(_: &crate::engine::Cpu) -> Result<(), String> {
        Err("this build lacks `--cfg lock_simulator`; run scripts/simulate".into())
    }

    pub(super) fn drop_locals() {}
}

/// Threads start at random within this time, or a queue would begin in the order of the cores.
const STAGGER: Time = Time::micros(20);

/// Everything that decides an [`Outcome`].
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Case {
    /// The name of the lock.
    pub lock: String,
    /// The machine.
    pub machine: Machine,
    /// How many of its cores are used.
    pub cores: usize,
    /// How many threads share them.
    pub threads: usize,
    /// What each does.
    pub load: Load,
    /// How long is measured, after a warm-up of half as long.
    #[serde(rename = "duration_ns")]
    pub duration: Time,
    /// Decides the lengths of the work, and when each core's ticks fall.
    pub seed: u64,
}

/// What was seen in the measured part of a [`Case`]. A lock can stall throughout it: the throughput
/// is then zero, and the figures for each acquisition are totals.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    /// Millions of acquisitions a second.
    pub throughput: f64,
    /// The longest time from a call of `lock` to the return of `unlock`. It includes visits that
    /// were under way at either end.
    #[serde(rename = "longest_visit_ns")]
    pub longest_visit: Time,
    /// Jain's index of `acquisitions`: 1 if they are even, and 1/n if one thread made them all.
    pub fairness: f64,
    /// Processor time for each acquisition, the work included.
    #[serde(rename = "cpu_ns")]
    pub cpu: Time,
    /// Cache-line transfers for each acquisition, those of the guarded counter included.
    pub transfers: f64,
    /// Those of them that crossed between nodes.
    pub remote_transfers: f64,
    /// The share of acquisitions that were made in another node than the one before.
    pub node_changes: f64,
    /// Sleeps for each acquisition.
    pub sleeps: f64,
    /// How many acquisitions each thread made.
    pub acquisitions: Vec<u64>,
    /// Whether any thread slept at all. If none did, the wake-up time made no difference.
    pub slept: bool,
}

impl Case {
    /// A case that is long enough to settle.
    pub fn new(lock: &Entry, machine: &Machine, cores: usize, threads: usize, load: Load) -> Self {
        let (settled, visits) = match lock.group {
            // They keep no time, and are the dearest to simulate.
            Group::Spin | Group::SpinningModel => (1000, 100),
            // Many times their patience.
            Group::Bounded => (20_000, 200),
            _ => (4000, 200),
        };
        let round = load.hold * threads as u64;
        let turns = (threads.div_ceil(cores) - 1) as u64;
        let slices = (machine.costs.slice + machine.costs.tick_period) * turns;
        Self {
            lock: lock.name.into(),
            machine: machine.clone(),
            cores,
            threads,
            load,
            duration: Time::micros(settled)
                .max((load.hold + load.outside) * visits)
                .max(round * 2)
                .max(slices * 8),
            seed: 0,
        }
    }

    /// Runs it in this process, which can then run no other.
    pub fn simulate(&self) -> Result<Outcome, String> {
        // Dropping a lock may use its atomics, which only a simulated thread can.
        let arena = &*Box::leak((locks::find(&self.lock)?.build)(self.load, self.threads));
        let mut simulation = Simulation::new(&self.machine, self.cores, self.seed);
        host::install(simulation.cpu())?;

        let start = self.duration / 2;
        let end = start + self.duration;
        let tally = Rc::new(RefCell::new(Tally {
            acquisitions: vec![0; self.threads],
            ..Tally::default()
        }));
        let mut seeds = fastrand::Rng::with_seed(self.seed);
        for thread in 0..self.threads {
            let (tally, seed) = (tally.clone(), seeds.u64(..));
            let (delay, cores_per_node) =
                (STAGGER.scaled(seeds.f64()), self.machine.cores_per_node);
            simulation.spawn(move |cpu| {
                cpu.work(delay);
                let (tally, began) = (&*tally, Time::ZERO);
                let mut worker = Timekeeper {
                    cpu,
                    tally,
                    cores_per_node,
                    start,
                    end,
                    began,
                };
                let intrusions = arena.visit(thread, seed, &mut worker);
                tally.borrow_mut().intrusions += intrusions;
                host::drop_locals();
            });
        }
        let before = simulation.run_until(start);
        let after = simulation.run_until(end);
        // Time for each thread to finish its visit, even if each hand-off waits for a time slice.
        let costs = &self.machine.costs;
        let turn = (costs.slice + costs.tick_period) * self.threads.div_ceil(self.cores) as u64;
        let each = turn + (self.load.hold + self.load.outside + costs.wake_up) * 2;
        let grace = Time::micros(100_000) + each * self.threads as u64;
        let at_last = simulation.run_until(end + grace);

        let tally = tally.take();
        let total = tally.acquisitions.iter().sum::<u64>();
        if simulation.unfinished() > 0 {
            let stuck = simulation.unfinished();
            return Err(format!(
                "{stuck} threads were still waiting {grace} after the end"
            ));
        } else if tally.intrusions > 0 {
            return Err("the lock let a writer in beside another thread".into());
        }
        let each = |count: u64| count as f64 / total.max(1) as f64;
        let squares: f64 = tally.acquisitions.iter().map(|&n| (n as f64).powi(2)).sum();
        Ok(Outcome {
            throughput: total as f64 * 1e3 / self.duration.as_nanos(),
            longest_visit: tally.longest_visit,
            fairness: (total as f64).powi(2) / (self.threads as f64 * squares.max(1.0)),
            cpu: (after.processor_time - before.processor_time) / total.max(1),
            transfers: each(after.transfers - before.transfers),
            remote_transfers: each(after.remote_transfers - before.remote_transfers),
            node_changes: each(tally.node_changes),
            sleeps: each(after.sleeps - before.sleeps),
            acquisitions: tally.acquisitions,
            slept: at_last.sleeps > 0,
        })
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            lock,
            threads,
            cores,
            load,
            ..
        } = self;
        let wake_up = self.machine.costs.wake_up;
        write!(
            f,
            "{lock}, {threads} threads on {cores} cores, {load}, {wake_up} wake-ups"
        )
    }
}

#[derive(Default)]
struct Tally {
    acquisitions: Vec<u64>,
    longest_visit: Time,
    intrusions: u64,
    last_node: usize,
    node_changes: u64,
}

/// A simulated thread that records its visits between `start` and `end`.
struct Timekeeper<'a> {
    cpu: &'a Cpu,
    tally: &'a RefCell<Tally>,
    cores_per_node: usize,
    start: Time,
    end: Time,
    began: Time,
}

impl Worker for Timekeeper<'_> {
    fn work(&mut self, length: Time) {
        self.cpu.work(length);
    }

    fn hold(&mut self, length: Time) {
        let node = self.cpu.core() / self.cores_per_node;
        let changed = std::mem::replace(&mut self.tally.borrow_mut().last_node, node) != node;
        if changed && (self.start..self.end).contains(&self.cpu.time()) {
            self.tally.borrow_mut().node_changes += 1;
        }
        self.work(length);
    }

    #[cfg(lock_simulator)]
    fn read(&mut self, counter: &lock_support::internal::AtomicUsize) -> usize {
        // SAFETY: It is a simulated atomic, so no other real thread uses it, and it is never freed.
        let word = unsafe { crate::engine::Word::new(counter.word()) };
        self.cpu.load_ahead(word) as usize
    }

    fn begin_visit(&mut self) -> bool {
        self.began = self.cpu.time();
        self.began < self.end
    }

    fn end_visit(&mut self) {
        let (now, mut tally) = (self.cpu.time(), self.tally.borrow_mut());
        if now >= self.start {
            tally.longest_visit = tally.longest_visit.max(now - self.began);
            tally.acquisitions[self.cpu.thread()] += u64::from(now < self.end);
        }
    }
}
