//! One round of one lock: starting, timing and watching over its threads.
//!
//! Every atomic here is relaxed, since none publishes data. Results travel
//! through a channel.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use core_affinity::CoreId;

use super::fault::{Fault, describe};
use super::load::{Load, Pass, Sleepers};
use super::rig::Maker;
use super::sample::Sample;
use super::shift::STOP;
use super::sleepers::Blockade;
use super::stray;
use super::worker::{Finish, Round};
use crate::error::Error;

const BEAT: Duration = Duration::from_millis(250);
const POLL: Duration = Duration::from_millis(1);
const MAX_WARM_UP: Duration = Duration::from_millis(20);

/// How long all of `threads` may go without finishing an acquisition. A FIFO
/// spinlock's next holder may have to sit out a time slice of every other.
pub(crate) fn patience(threads: usize) -> Duration {
    Duration::from_secs(3) + Duration::from_millis(10) * threads as u32
}

/// Runs one round on new locks, and ends it early if `interrupted` is set. The
/// outer error is the system's, the inner one the lock's.
pub(crate) fn run(
    load: &Load,
    maker: &dyn Maker,
    pass: Pass,
    interrupted: &AtomicBool,
) -> Result<Result<Sample, Fault>, Error> {
    // Constructors, checks and destructors run on this thread, and may panic.
    catch_unwind(AssertUnwindSafe(|| {
        let timed = || {
            let round = Arc::new(Round::new(load, maker, pass));
            Ok(Crew::start(round, load)?.supervise(load.duration, interrupted))
        };
        let block = |locks, waiters| Blockade::form(maker, locks, waiters, &load.sleeper_cpus);
        match load.sleepers {
            None => timed(),
            Some(Sleepers::Behind(waiters)) => Ok(block(1, waiters)?.and_then(Blockade::lift)),
            Some(Sleepers::Elsewhere(waiters)) => match block(waiters, waiters)? {
                Ok(blockade) => timed().map(|sample| blockade.lift().and(sample)),
                Err(fault) => Ok(Err(fault)),
            },
        }
    }))
    .unwrap_or_else(|panic| Ok(Err(Fault::Failed(describe(&*panic)))))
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
        let spawned = (0..load.threads + load.bystanders).try_for_each(|thread| {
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
            patience: patience(load.threads)
                + (16 + load.threads as u32) * (load.inside + load.outside),
            pulses: 0,
            silence: Duration::ZERO,
        })
    }

    fn supervise(mut self, duration: Duration, interrupted: &AtomicBool) -> Result<Sample, Fault> {
        self.wait_for(|round| round.began.get().is_some());
        self.receive(MAX_WARM_UP.min(duration / 4));

        let start = Instant::now();
        let warm_up = start - *self.round.began.get().unwrap_or(&start);
        let mut remaining = duration;
        while !remaining.is_zero() && self.is_healthy() {
            self.round.signal.fetch_add(1, Relaxed);
            self.watch(remaining.min(BEAT));
            remaining = duration.saturating_sub(start.elapsed());
            if interrupted.load(Relaxed) {
                break;
            }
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
            None => Sample::conclude(&self.round, self.finished, warm_up, elapsed)
                .map_err(Fault::Failed),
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

/// Starts a worker, or a bystander if there are enough workers.
fn spawn(
    round: Arc<Round>,
    thread: usize,
    cpu: Option<usize>,
    outbox: Sender<Result<Finish, String>>,
) -> std::io::Result<JoinHandle<()>> {
    let builder = thread::Builder::new().name(format!("worker-{thread}"));
    builder.spawn(move || {
        let pinning_failed = cpu.is_some_and(|id| !core_affinity::set_for_current(CoreId { id }));
        if thread >= round.threads {
            return round.stand_by();
        }
        let finish = catch_unwind(AssertUnwindSafe(|| round.work(thread, pinning_failed)));
        // Nobody listens if the round has been given up.
        let _ = outbox.send(finish.map_err(|panic| describe(&*panic)));
    })
}
