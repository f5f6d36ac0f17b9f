//! Runs each case in a process of its own, so that it finds the lock crates' statics and the heap
//! as every other run of it does.

use crate::case::{Case, Outcome};
use crate::time::Time;
use serde::Serialize;
use std::collections::HashMap;
use std::io::{self, IsTerminal, Write};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::thread;

/// The only argument of a process that is to run one case.
pub const CHILD_FLAG: &str = "--case-from-stdin";

/// The whole job of such a process.
pub fn serve() -> Result<(), String> {
    let case: Case = serde_json::from_reader(io::stdin().lock()).map_err(|it| it.to_string())?;
    let outcome = case.simulate()?;
    serde_json::to_writer(io::stdout().lock(), &outcome).map_err(|it| it.to_string())
}

fn run_in_child(case: &Case) -> io::Result<Outcome> {
    let mut child = Command::new(std::env::current_exe()?)
        .arg(CHILD_FLAG)
        .env_remove("BIASED_API_NO_BARRIER")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let mut input = child.stdin.take().expect("it was piped");
    input.write_all(&serde_json::to_vec(case)?)?;
    drop(input);
    let output = child.wait_with_output()?;
    if output.status.success() {
        return Ok(serde_json::from_slice(&output.stdout)?);
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let complaint = complaint.trim().trim_start_matches("error: ");
    Err(io::Error::other(format!("{complaint} ({})", output.status)))
}

/// A case with its outcome.
#[derive(Debug, Clone, Serialize)]
pub struct Run {
    /// What was simulated.
    #[serde(flatten)]
    pub case: Case,
    /// What came of it.
    #[serde(flatten)]
    pub outcome: Outcome,
}

/// Runs cases, several at a time, and none twice.
pub struct Runner {
    jobs: usize,
    seed: u64,
    duration: Option<Time>,
    runs: Vec<Run>,
    known: HashMap<Case, Outcome>,
}

impl Runner {
    /// A runner that adds `seed` to every case's, and gives each this `duration` if there is one.
    pub fn new(jobs: usize, seed: u64, duration: Option<Time>) -> Self {
        Self {
            jobs,
            seed,
            duration,
            runs: Vec::new(),
            known: HashMap::new(),
        }
    }

    /// Everything that has been asked for, in order.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The runs of `cases`, in their order.
    pub fn run(&mut self, cases: impl IntoIterator<Item = Case>) -> Result<Vec<Run>, String> {
        let adjust = |case: Case| Case {
            seed: case.seed.wrapping_add(self.seed),
            duration: self.duration.unwrap_or(case.duration),
            ..case
        };
        let cases: Vec<_> = cases.into_iter().map(adjust).collect();

        // Cases that differ only in their wake-up time are one job, since it may not matter.
        let mut jobs: Vec<Vec<&Case>> = Vec::new();
        let mut numbers = HashMap::new();
        let mut fresh = Vec::new();
        for case in cases.iter().filter(|case| !self.known.contains_key(case)) {
            let machine = case.machine.waking_in(Time::ZERO);
            let number = *numbers
                .entry(Case {
                    machine,
                    ..case.clone()
                })
                .or_insert(jobs.len());
            jobs.resize_with(jobs.len().max(number + 1), Vec::new);
            if !jobs[number].contains(&case) {
                jobs[number].push(case);
                fresh.push(case);
            }
        }
        self.known.extend(run_jobs(jobs, self.jobs)?);

        let run = |case: &Case| Run {
            case: case.clone(),
            outcome: self.known[case].clone(),
        };
        self.runs.extend(fresh.into_iter().map(run));
        Ok(cases.iter().map(run).collect())
    }
}

fn run_jobs(jobs: Vec<Vec<&Case>>, at_once: usize) -> Result<Vec<(Case, Outcome)>, String> {
    let shows_progress = io::stderr().is_terminal();
    let jobs = Mutex::new(jobs);
    let remaining = || jobs.lock().expect("no worker panics");
    let next = || {
        let mut jobs = remaining();
        if shows_progress {
            eprint!("\r{} cases to go \r", jobs.len());
        }
        jobs.pop()
    };
    let work = || {
        let mut done = Vec::new();
        while let Some(job) = next() {
            let mut sleepless = None;
            for case in job {
                let outcome = sleepless.take().map_or_else(|| run_in_child(case), Ok);
                let outcome = outcome.map_err(|error| {
                    remaining().clear();
                    format!("{case}: {error}")
                })?;
                sleepless = (!outcome.slept).then(|| outcome.clone());
                done.push((case.clone(), outcome));
            }
        }
        Ok(done)
    };
    let done: Result<Vec<_>, String> = thread::scope(|scope| {
        let workers: Vec<_> = (0..at_once).map(|_| scope.spawn(work)).collect();
        let join = |worker: thread::ScopedJoinHandle<_>| worker.join().expect("no worker panics");
        workers.into_iter().map(join).collect()
    });
    if shows_progress {
        eprint!("{:24}\r", "");
    }
    Ok(done?.concat())
}
