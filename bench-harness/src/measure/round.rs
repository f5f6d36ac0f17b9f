//! One round of one lock: starting, timing and watching over its threads.
//!
//! The coordinator drives the workers through a single word, the signal. It
//! holds [`WARM_UP`], then a count of beats, then [`STOP`]. A worker leaves its
//! timed loop whenever the word changes and says so, which tells a lock that
//! crawls from one that is stuck at no cost to each acquisition.
//!
//! Every atomic here is relaxed, since none publishes data. Results travel
//! through a channel.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Once};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use core_affinity::CoreId;
use cpu_time::ThreadTime;
use crossbeam_utils::CachePadded;
use hdrhistogram::Histogram;

use super::loops::{Rig, Shift, Tally, WARM_UP};
use super::program::{Factory, Program, Task};
use super::stray;
use super::work::Work;
use crate::error::Error;

const STOP: u32 = u32::MAX;
const BEAT: Duration = Duration::from_millis(250);
const POLL: Duration = Duration::from_millis(1);
const MAX_WARM_UP: Duration = Duration::from_millis(20);

/// How long no thread at all may finish an acquisition.
const PATIENCE: Duration = Duration::from_secs(3);
/// Added for each thread: a FIFO spinlock's next holder may have to sit out a
/// time slice of every other.
const PATIENCE_PER_THREAD: Duration = Duration::from_millis(10);

/// Everything about a round but the lock.
pub(crate) struct Load {
    pub(crate) program: Factory,
    pub(crate) threads: usize,
    /// The CPU of each thread, or nothing if they are not pinned.
    pub(crate) cpus: Vec<usize>,
    pub(crate) inside: Duration,
    pub(crate) outside: Duration,
    pub(crate) duration: Duration,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    Throughput,
    /// Reads the clock around each acquisition.
    Waits,
}

/// What one round measured.
pub(crate) struct Sample {
    pub(crate) elapsed: Duration,
    pub(crate) per_thread: Vec<u64>,
    pub(crate) cpu_time: Duration,
    /// Empty after a throughput pass.
    pub(crate) waits: Histogram<u64>,
    pub(crate) pinning_failed: bool,
}

pub(crate) enum Fault {
    /// The lock broke exclusion or panicked. Every thread has ended.
    Failed(String),
    /// A panic left other threads stuck in the lock.
    Wrecked(String),
    Stalled(String),
}

/// Runs one round on new locks. The outer error is the system's, the inner one
/// the lock's.
pub(crate) fn run(
    load: &Load,
    build: fn(usize) -> Arc<dyn Rig>,
    pass: Pass,
) -> Result<Result<Sample, Fault>, Error> {
    // Constructors, checks and destructors run on this thread, and may panic.
    catch_unwind(AssertUnwindSafe(|| {
        let program = (load.program)(load.threads);
        let round = Arc::new(Round {
            rig: build(program.lock_count()),
            program,
            pass,
            threads: load.threads,
            inside: Work::lasting(load.inside),
            outside: Work::lasting(load.outside),
            gate: Once::new(),
            signal: CachePadded::new(AtomicU32::new(WARM_UP)),
            arrived: AtomicUsize::new(0),
            measuring: AtomicBool::new(false),
            pulses: AtomicUsize::new(0),
        });
        Ok(Crew::start(round, load)?.supervise(load.duration))
    }))
    .unwrap_or_else(|panic| Ok(Err(Fault::Failed(describe(&*panic)))))
}

pub(crate) fn wait_histogram() -> Histogram<u64> {
    const HOUR_IN_NANOS: u64 = 3_600_000_000_000;
    Histogram::new_with_max(HOUR_IN_NANOS, 2).expect("the bounds are valid")
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let literal = panic.downcast_ref::<&str>().copied();
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    format!(
        "panicked: {}",
        literal.or(formatted).unwrap_or("no message")
    )
}

/// What the threads of a round share.
struct Round {
    rig: Arc<dyn Rig>,
    program: Arc<dyn Program>,
    pass: Pass,
    threads: usize,
    inside: Work,
    outside: Work,
    /// Keeps workers asleep until all are spawned.
    gate: Once,
    signal: CachePadded<AtomicU32>,
    arrived: AtomicUsize,
    /// Whether any worker has got past the warm-up.
    measuring: AtomicBool,
    /// Counts the changes of signal that workers have noticed.
    pulses: AtomicUsize,
}

/// What one worker brings back.
struct Finish {
    thread: usize,
    task: Box<dyn Task>,
    /// Includes the warm-up.
    tally: Tally,
    measured: u64,
    cpu_time: Duration,
    waits: Option<Histogram<u64>>,
    pinning_failed: bool,
}

impl Round {
    fn work(&self, thread: usize, cpu: Option<usize>) -> Finish {
        let pinning_failed = cpu.is_some_and(|id| !core_affinity::set_for_current(CoreId { id }));
        let mut task = Arc::clone(&self.program).task(thread);
        let mut waits = (self.pass == Pass::Waits).then(wait_histogram);
        self.line_up();

        let mut tally = Tally::default();
        let mut measured = 0;
        let mut cpu_start = None;
        loop {
            let beat = self.signal.load(Relaxed);
            if beat == STOP {
                break;
            }
            if beat != WARM_UP && cpu_start.is_none() {
                cpu_start = Some(ThreadTime::now());
                self.measuring.store(true, Relaxed);
            }
            let done = self.shift(beat, &mut *task, waits.as_mut());
            tally += done;
            if beat != WARM_UP {
                measured += done.total();
            }
            if self.signal.load(Relaxed) != beat {
                self.pulses.fetch_add(1, Relaxed);
            }
        }
        Finish {
            thread,
            task,
            tally,
            measured,
            cpu_time: cpu_start.map_or(Duration::ZERO, |start| start.elapsed()),
            waits,
            pinning_failed,
        }
    }

    /// Waits until every worker is awake, so that early ones cannot spin on the
    /// lock and keep late ones from starting.
    fn line_up(&self) {
        self.gate.wait();
        self.arrived.fetch_add(1, Relaxed);
        while !self.all_arrived() && self.signal.load(Relaxed) != STOP {
            thread::yield_now();
        }
    }

    fn all_arrived(&self) -> bool {
        self.arrived.load(Relaxed) == self.threads
    }

    fn shift(
        &self,
        beat: u32,
        task: &mut dyn Task,
        mut waits: Option<&mut Histogram<u64>>,
    ) -> Tally {
        let shift = Shift {
            signal: &self.signal,
            beat,
            inside: self.inside,
            outside: self.outside,
            alone: self.threads == 1,
        };
        let home = task.home();
        let mut tally = Tally::default();
        let mut body = || {
            tally = match &mut waits {
                Some(waits) => self.rig.run_timed(task, shift, waits),
                None => self.rig.run(task, shift),
            };
        };
        match home {
            Some(lock) => self.rig.as_dominant(lock, &mut body),
            None => body(),
        }
        tally
    }
}

/// The coordinator's view of a round.
struct Crew {
    round: Arc<Round>,
    handles: Vec<JoinHandle<()>>,
    inbox: Receiver<Result<Finish, String>>,
    finished: Vec<Finish>,
    panics: Vec<String>,
    patience: Duration,
    /// The pulse count at the last look, and for how long it has not changed.
    pulses: usize,
    silence: Duration,
}

impl Crew {
    fn start(round: Arc<Round>, load: &Load) -> Result<Self, Error> {
        let (outbox, inbox) = mpsc::channel();
        let mut handles = Vec::with_capacity(load.threads);
        let spawned = (0..load.threads).try_for_each(|thread| {
            let cpu = load.cpus.get(thread).copied();
            handles.push(spawn(Arc::clone(&round), thread, cpu, outbox.clone())?);
            Ok::<_, std::io::Error>(())
        });
        if spawned.is_err() {
            round.signal.store(STOP, Relaxed);
        }
        round.gate.call_once(|| {});
        spawned.map_err(|e| Error::new(format!("cannot start {} threads: {e}", load.threads)))?;

        Ok(Self {
            round,
            handles,
            inbox,
            finished: Vec::new(),
            panics: Vec::new(),
            patience: PATIENCE
                + PATIENCE_PER_THREAD * load.threads as u32
                + 2 * (load.inside + load.outside),
            pulses: 0,
            silence: Duration::ZERO,
        })
    }

    fn supervise(mut self, duration: Duration) -> Result<Sample, Fault> {
        self.wait_for(Round::all_arrived);
        self.receive(MAX_WARM_UP.min(duration / 4));

        let start = Instant::now();
        let mut remaining = duration;
        while !remaining.is_zero() && self.is_healthy() {
            self.round.signal.fetch_add(1, Relaxed);
            self.watch(remaining.min(BEAT));
            remaining = duration.saturating_sub(start.elapsed());
        }
        // A lock too slow for the round gets a longer one, not a rate of zero.
        self.wait_for(|round| round.measuring.load(Relaxed));
        self.round.signal.store(STOP, Relaxed);
        let elapsed = start.elapsed();

        while self.missing() > 0 {
            if self.is_stuck() {
                return Err(self.give_up());
            }
            self.watch(BEAT);
        }
        for handle in self.handles.drain(..) {
            handle.join().expect("workers catch their panics");
        }
        match self.panics.drain(..).next() {
            Some(panic) => Err(Fault::Failed(panic)),
            None => conclude(&self.round, self.finished, elapsed).map_err(Fault::Failed),
        }
    }

    fn wait_for(&mut self, condition: fn(&Round) -> bool) {
        while !condition(&self.round) && self.is_healthy() {
            self.watch(POLL);
        }
    }

    /// Sleeps until a worker ends or `timeout` passes.
    fn receive(&mut self, timeout: Duration) {
        match self.inbox.recv_timeout(timeout) {
            Ok(Ok(finish)) => self.finished.push(finish),
            Ok(Err(panic)) => self.panics.push(panic),
            Err(_) => {}
        }
    }

    fn watch(&mut self, timeout: Duration) {
        let missing = self.missing();
        self.receive(timeout);
        let pulses = self.round.pulses.load(Relaxed);
        // Adding up timeouts, rather than reading the clock, leaves out any
        // time for which the whole process was suspended.
        self.silence = if pulses == self.pulses && missing == self.missing() {
            self.silence + timeout
        } else {
            Duration::ZERO
        };
        self.pulses = pulses;
    }

    fn missing(&self) -> usize {
        self.round.threads - self.finished.len() - self.panics.len()
    }

    fn is_healthy(&self) -> bool {
        self.panics.is_empty() && !self.is_stuck()
    }

    fn is_stuck(&self) -> bool {
        self.silence >= self.patience
    }

    fn give_up(self) -> Fault {
        let stalled = format!(
            "{} of {} threads made no progress for {:.1?}",
            self.missing(),
            self.round.threads,
            self.silence,
        );
        self.handles.into_iter().for_each(stray::abandon);
        let panic = self.panics.into_iter().next();
        panic.map_or(Fault::Stalled(stalled), Fault::Wrecked)
    }
}

fn spawn(
    round: Arc<Round>,
    thread: usize,
    cpu: Option<usize>,
    outbox: Sender<Result<Finish, String>>,
) -> std::io::Result<JoinHandle<()>> {
    let builder = thread::Builder::new().name(format!("worker-{thread}"));
    builder.spawn(move || {
        let finish = catch_unwind(AssertUnwindSafe(|| round.work(thread, cpu)));
        // Nobody listens if the round has been given up.
        let _ = outbox.send(finish.map_err(|panic| describe(&*panic)));
    })
}

/// Checks a round whose threads have all returned, and adds up their figures.
fn conclude(round: &Round, mut finished: Vec<Finish>, elapsed: Duration) -> Result<Sample, String> {
    finished.sort_by_key(|finish| finish.thread);
    let mut sample = Sample {
        elapsed,
        per_thread: Vec::new(),
        cpu_time: Duration::ZERO,
        waits: wait_histogram(),
        pinning_failed: false,
    };
    let mut tally = Tally::default();
    let mut tasks = Vec::new();
    for finish in finished {
        tally += finish.tally;
        tasks.push(finish.task);
        sample.per_thread.push(finish.measured);
        sample.cpu_time += finish.cpu_time;
        sample.pinning_failed |= finish.pinning_failed;
        if let Some(waits) = finish.waits {
            sample.waits += waits;
        }
    }

    let (made, kept) = (tally.writes, round.rig.writes());
    if made != kept {
        return Err(format!(
            "broke exclusion: lost {} of {made} updates",
            made.abs_diff(kept)
        ));
    }
    if tally.torn {
        return Err("broke exclusion: a write overlapped a read".to_owned());
    }
    let verdict = round.program.verify(tasks);
    verdict.map_err(|why| format!("wrong result: {why}"))?;
    Ok(sample)
}
