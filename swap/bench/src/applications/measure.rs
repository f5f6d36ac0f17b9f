//! Runs an application's threads, and takes its figures.

use crate::{Result, Run};
use cpu_time::ProcessTime;
use fastrand::Rng;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{fmt, panic, thread};

/// Long enough for every batch thread to start, and for the scheduler to spread them.
const WARM_UP: Duration = Duration::from_millis(30);
/// How long the batch work may go on for a last call that it starves.
const OVERTIME: Duration = Duration::from_millis(300);

// The phases of a round. They publish no data, so every access is relaxed.
const WARMING: u8 = 0;
const MEASURING: u8 = 1;
const OVER: u8 = 2;

/// What one call by the foreground thread came to.
pub struct Call {
    pub wait: Duration,
    pub timed_out: bool,
}

impl Call {
    /// A call that began at `start`, and has just been served.
    pub fn served(start: Instant) -> Self {
        Self {
            wait: start.elapsed(),
            timed_out: false,
        }
    }
}

/// The figures of one round, which it displays as JSON.
pub struct Report {
    length: Duration,
    /// Of the whole process, in user and kernel mode.
    processor_time: Duration,
    /// Those that were finished.
    jobs: u64,
    calls: Vec<Call>,
    /// Whether the last call was served only because the batch work stopped.
    starved: bool,
}

impl Report {
    /// For an application whose foreground thread does a job's work in each call.
    pub fn with_calls_as_jobs(mut self) -> Self {
        self.jobs += self.calls.len() as u64;
        self
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let waits: Vec<_> = self.calls.iter().map(|it| it.wait.as_secs_f64()).collect();
        write!(
            formatter,
            r#"{{"seconds": {}, "processor_seconds": {}, "jobs": {}, "timeouts": {}, "starved": {}, "waits": {waits:?}}}"#,
            self.length.as_secs_f64(),
            self.processor_time.as_secs_f64(),
            self.jobs,
            self.calls.iter().filter(|it| it.timed_out).count(),
            self.starved,
        )
    }
}

/// Repeats a job from `new_job` on each batch thread, and `call` on this one, until the time is up.
///
/// `call` does its own pausing. The batch work goes on until the last call has returned, or for
/// `OVERTIME`, so the end of the round cuts short only the wait of a call that starves.
pub fn measure<Job: FnMut(&mut Rng) -> Result + Send>(
    run: &Run,
    new_job: impl Fn() -> Job,
    mut call: impl FnMut(&mut Rng) -> Result<Call>,
) -> Result<Report> {
    let phase = AtomicU8::new(WARMING);
    let work = |seed, mut job: Job| -> Result<u64> {
        let (mut random, mut jobs) = (Rng::with_seed(seed), 0);
        loop {
            job(&mut random)?;
            match phase.load(Relaxed) {
                WARMING => {}
                MEASURING => jobs += 1,
                _ => return Ok(jobs),
            }
        }
    };
    thread::scope(|scope| {
        // Dropping the sender stops the batch threads, so an error or a panic does too.
        let (running, ended) = mpsc::channel::<()>();
        let (phase, limit) = (&phase, run.length.saturating_add(WARM_UP + OVERTIME));
        let timer = scope.spawn(move || {
            let reason = ended.recv_timeout(limit);
            phase.store(OVER, Relaxed);
            reason == Err(mpsc::RecvTimeoutError::Timeout)
        });
        let workers = (1..=run.threads as u64)
            .map(|seed| (seed, new_job()))
            .map(|(seed, job)| thread::Builder::new().spawn_scoped(scope, move || work(seed, job)))
            .collect::<std::io::Result<Vec<_>>>()?;
        let (mut random, mut calls) = (Rng::with_seed(0), Vec::new());
        thread::sleep(WARM_UP);

        let (start, processor_start) = (Instant::now(), ProcessTime::try_now()?);
        phase.fetch_max(MEASURING, Relaxed);
        while calls.is_empty() || start.elapsed() < run.length {
            calls.push(call(&mut random)?);
        }
        drop(running);
        let (length, processor_time) = (start.elapsed(), processor_start.try_elapsed()?);

        let jobs = workers.into_iter().map(join).sum::<Result<_>>()?;
        Ok(Report {
            length,
            processor_time,
            jobs,
            calls,
            starved: join(timer),
        })
    })
}

fn join<T>(thread: thread::ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|it| panic::resume_unwind(it))
}

/// Sleeps for `mean`, give or take half, so that calls do not fall into step with the batch work.
pub fn pause(mean: Duration, random: &mut Rng) {
    thread::sleep(mean.mul_f64(0.5 + random.f64()));
}
