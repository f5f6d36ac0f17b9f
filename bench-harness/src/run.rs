//! Running heats in interleaved rounds, and summing the rounds up.

use std::collections::{BTreeMap, HashSet};

use hdrhistogram::Histogram;
use indicatif::ProgressBar;

use crate::error::Error;
use crate::judge::report::{Case, FORMAT_VERSION, Figures, LockResult, Outcome, Report, Waits};
use crate::judge::stats::{Estimate, Fairness, median, ratio};
use crate::machine::Machine;
use crate::measure::lock::NoLock;
use crate::measure::round::{self, Fault, Pass, Sample};
use crate::request::plan::{Heat, Planner};

/// A report that grows by a case with each heat.
pub(crate) struct Race<'a> {
    report: Report,
    progress: &'a ProgressBar,
    cpus: usize,
    /// The locks in which threads are stuck, and the workload where it happened.
    stuck: BTreeMap<String, String>,
}

impl<'a> Race<'a> {
    pub(crate) fn new(planner: &Planner<'_>, progress: &'a ProgressBar) -> Self {
        let mut race = Self {
            report: Report {
                format_version: FORMAT_VERSION,
                machine: planner.machine.clone(),
                notes: Vec::new(),
                cases: Vec::new(),
            },
            progress,
            cpus: planner.seating.cpus(),
            stuck: BTreeMap::new(),
        };
        if cfg!(debug_assertions) {
            race.note("This is a debug build. Use --release for figures that mean anything.");
        }
        race
    }

    /// Runs `heats`. After an error, the heats before it are still reported.
    pub(crate) fn run(&mut self, heats: &[Heat<'_>]) -> Result<(), Error> {
        let trials = |heat: &Heat<'_>| heat.locks.len() * (heat.rounds + heat.wait_rounds);
        self.progress
            .set_length(heats.iter().map(trials).sum::<usize>() as u64);
        heats.iter().try_for_each(|heat| self.run_heat(heat))
    }

    pub(crate) fn finish(mut self) -> Report {
        name_the_best(&mut self.report.cases);
        self.report
    }

    fn run_heat(&mut self, heat: &Heat<'_>) -> Result<(), Error> {
        let mut lanes: Vec<Lane> = heat
            .locks
            .iter()
            .map(|lock| self.lane(&lock.name))
            .collect();
        let mut pinned = true;

        // Every lock runs once before any runs again, so that a slow spell of
        // the machine falls on all alike, and each round starts one lock later.
        for (pass, rounds) in [
            (Pass::Throughput, heat.rounds),
            (Pass::Waits, heat.wait_rounds),
        ] {
            for (round, turn) in
                (0..rounds).flat_map(|r| (0..heat.locks.len()).map(move |t| (r, t)))
            {
                let index = (round + turn) % lanes.len();
                let (lock, lane) = (&heat.locks[index], &mut lanes[index]);
                self.progress
                    .set_message(format!("{}: {}", heat.workload.name, lock.name));
                if lane.fault.is_none() {
                    match round::run(&heat.load, lock.build, pass)? {
                        Ok(sample) => {
                            pinned &= !sample.pinning_failed;
                            lane.record(pass, sample);
                        }
                        Err(fault) => lane.fault = Some(self.judge(fault, &lock.name, heat)),
                    }
                }
                self.progress.inc(1);
            }
        }

        if !pinned {
            self.note("Pinning failed, so the system placed the threads.");
        }
        if heat.load.threads > self.cpus {
            let note = format!(
                "{} threads outnumber the CPUs ({}), so they take turns.",
                heat.load.threads, self.cpus,
            );
            self.note(&note);
        }
        if heat.rounds < 3 {
            self.note("Fewer than 3 rounds say little about noise, so ties go unnoticed.");
        }
        let cpus = if pinned {
            heat.load.cpus.clone()
        } else {
            Vec::new()
        };
        let case = summarise(heat, lanes, cpus, &self.report.machine);
        self.report.cases.push(case);
        Ok(())
    }

    fn lane(&self, lock: &str) -> Lane {
        let skipped = |workload| Outcome::Skipped {
            reason: format!("threads are still stuck in it from {workload}"),
        };
        Lane {
            fault: self.stuck.get(lock).map(skipped),
            samples: Vec::new(),
            waits: round::wait_histogram(),
            longest_waits: Vec::new(),
        }
    }

    fn judge(&mut self, fault: Fault, lock: &str, heat: &Heat<'_>) -> Outcome {
        let outcome = match fault {
            Fault::Failed(reason) => return Outcome::Failed { reason },
            Fault::Wrecked(reason) => Outcome::Failed { reason },
            Fault::Stalled(reason) => Outcome::Stalled { reason },
        };
        self.stuck
            .insert(lock.to_owned(), heat.workload.name.clone());
        self.note(&format!(
            "Threads stuck in {lock} may have disturbed later rounds."
        ));
        outcome
    }

    fn note(&mut self, note: &str) {
        if !self.report.notes.iter().any(|known| known == note) {
            self.report.notes.push(note.to_owned());
        }
    }
}

/// The rounds of one lock in one heat.
struct Lane {
    fault: Option<Outcome>,
    samples: Vec<Sample>,
    waits: Histogram<u64>,
    longest_waits: Vec<f64>,
}

impl Lane {
    fn record(&mut self, pass: Pass, sample: Sample) {
        match pass {
            Pass::Throughput => self.samples.push(sample),
            Pass::Waits => {
                self.longest_waits.push(sample.waits.max() as f64);
                self.waits += sample.waits;
            }
        }
    }

    /// Sums up a lane without a fault. `nodes` has the node of each thread.
    fn figures(self, threads: usize, nodes: &[usize]) -> Figures {
        const RAN: &str = "a heat has at least one round";

        let samples = || self.samples.iter();
        let total = |s: &Sample| s.per_thread.iter().sum::<u64>() as f64;
        let rate = |s: &Sample| total(s) / s.elapsed.as_secs_f64();
        let cpu_each = |s: &Sample| ratio(s.cpu_time.as_nanos() as f64, total(s));
        let fairness: Vec<Fairness> = samples().map(|s| Fairness::new(&s.per_thread)).collect();
        let per_thread: Vec<u64> = (0..threads)
            .map(|thread| samples().map(|s| s.per_thread[thread]).sum())
            .collect();

        Figures {
            throughput: Estimate::new(samples().map(rate).collect()).expect(RAN),
            ratio: None,
            tie: false,
            fairness: Fairness::median(&fairness).expect(RAN),
            cpu_ns: median(samples().filter_map(cpu_each)),
            per_node: per_node(&per_thread, nodes),
            per_thread,
            waits: Estimate::new(self.longest_waits).map(|longest_ns| Waits {
                count: self.waits.len(),
                p50_ns: self.waits.value_at_quantile(0.5),
                p90_ns: self.waits.value_at_quantile(0.9),
                p99_ns: self.waits.value_at_quantile(0.99),
                p999_ns: self.waits.value_at_quantile(0.999),
                p9999_ns: self.waits.value_at_quantile(0.9999),
                max_ns: self.waits.max(),
                longest_ns,
            }),
        }
    }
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

fn summarise(heat: &Heat<'_>, lanes: Vec<Lane>, cpus: Vec<usize>, machine: &Machine) -> Case {
    let load = &heat.load;
    let nodes: Vec<usize> = cpus
        .iter()
        .filter_map(|&id| Some(machine.cpu(id)?.node))
        .collect();
    let mut results = Vec::new();
    for (lock, mut lane) in heat.locks.iter().zip(lanes) {
        let fault = lane.fault.take();
        results.push(LockResult {
            lock: lock.name.clone(),
            outcome: fault
                .unwrap_or_else(|| Outcome::Ok(lane.figures(load.threads, &nodes).into())),
        });
    }

    if let Some(baseline) = results[0]
        .figures()
        .map(|figures| figures.throughput.clone())
    {
        for (position, result) in results.iter_mut().enumerate() {
            if let Outcome::Ok(figures) = &mut result.outcome {
                figures.ratio = ratio(figures.throughput.median, baseline.median);
                figures.tie = position > 0 && figures.throughput.ties_with(&baseline);
            }
        }
    }

    let point = heat.point.label.clone();
    Case {
        workload: heat.workload.name.clone(),
        parameter: point.is_some().then(|| heat.workload.parameter.to_owned()),
        point,
        threads: load.threads,
        cpus,
        inside_ns: load.inside.as_nanos() as u64,
        outside_ns: load.outside.as_nanos() as u64,
        duration_ns: load.duration.as_nanos() as u64,
        rounds: heat.rounds,
        results,
        best_throughput: Vec::new(),
        best_waiting: Vec::new(),
    }
}

fn name_the_best(cases: &mut [Case]) {
    let results = cases.iter().flat_map(|case| &case.results);
    let faulty = results.filter(|result| result.figures().is_none());
    let mut barred: HashSet<String> = faulty.map(|result| result.lock.clone()).collect();
    barred.insert(NoLock::NAME.to_owned());

    for case in cases {
        let eligible = || case.measured().filter(|(lock, _)| !barred.contains(*lock));
        let fastest = leaders(eligible().map(|(lock, f)| (lock, &f.throughput)), |rate| {
            -rate
        });
        let waits = eligible().filter_map(|(lock, f)| Some((lock, &f.waits.as_ref()?.longest_ns)));
        let promptest = leaders(waits.filter(|_| case.threads > 1), |wait| wait);
        (case.best_throughput, case.best_waiting) = (fastest, promptest);
    }
}

/// The lock whose median has the lowest `cost`, then those that tie with it.
fn leaders<'a>(
    field: impl Iterator<Item = (&'a str, &'a Estimate)>,
    cost: fn(f64) -> f64,
) -> Vec<String> {
    let mut field: Vec<_> = field.collect();
    field.sort_by(|a, b| cost(a.1.median).total_cmp(&cost(b.1.median)));
    let tied = field
        .iter()
        .filter(|(_, estimate)| estimate.ties_with(field[0].1));
    tied.map(|&(lock, _)| lock.to_owned()).collect()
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
    fn leaders_are_the_best_and_its_ties() {
        let [slow, close, fast] = [50.0, 97.0, 100.0]
            .map(|median| Estimate::new(vec![median - 5.0, median, median + 5.0]).unwrap());
        let field = [("slow", &slow), ("close", &close), ("fast", &fast)];
        assert_eq!(leaders(field.into_iter(), |rate| -rate), ["fast", "close"]);
        assert_eq!(leaders(field.into_iter(), |wait| wait), ["slow"]);
    }
}
