//! The threads of one trial, and the watch that is kept on them.
//!
//! The thread that runs a trial never takes the lock, so it cannot be caught in it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::room::{Room, Visitor};
use super::ways::Way;
use crate::error::Error;
use crate::measure::fault::{Fault, describe};
use crate::measure::lock::Lock;
use crate::measure::{round, stray};

pub(super) const POLL: Duration = Duration::from_micros(200);
/// How long a thread that should be kept out gets to slip in.
pub(super) const CHANCE: Duration = Duration::from_millis(4);
const OVER: usize = usize::MAX;
const CALM: &str = "nothing panics under this mutex";

/// Why a check ended early.
pub(crate) enum Setback {
    Lock(Fault),
    System(Error),
}

/// A new lock, and what its threads share.
pub(super) struct Scene<L> {
    pub(super) lock: L,
    pub(super) room: Room,
    /// Counts up as the trial goes on.
    cue: AtomicUsize,
    /// For the threads that sleep until a cue.
    prompter: (Mutex<()>, Condvar),
}

impl<L: Lock> Scene<L> {
    /// Makes one visit, in which `linger` passes the time inside.
    pub(super) fn visit(
        &self,
        way: Way<L>,
        local: &mut L::Local,
        linger: &mut dyn FnMut(),
    ) -> bool {
        let mut visitor = Visitor::new(&self.room, way.name, way.timeout, linger);
        (way.enter)(&self.lock, local, &mut visitor)
    }

    /// Whether `count` cues have been given, or the trial is over.
    pub(super) fn has_had(&self, count: usize) -> bool {
        self.cue.load(SeqCst) >= count
    }

    /// Sleeps until then.
    pub(super) fn await_cue(&self, count: usize) {
        let (mutex, cued) = &self.prompter;
        drop(cued.wait_while(mutex.lock().expect(CALM), |()| !self.has_had(count)));
    }

    /// Only the host gives cues.
    pub(super) fn give_cue(&self) {
        self.set_cue(self.cue.load(SeqCst) + 1);
    }

    fn set_cue(&self, count: usize) {
        let (mutex, cued) = &self.prompter;
        let _guard = mutex.lock().expect(CALM);
        self.cue.store(count, SeqCst);
        cued.notify_all();
    }

    pub(super) fn is_over(&self) -> bool {
        self.has_had(OVER)
    }
}

pub(super) struct Party<L> {
    pub(super) scene: Arc<Scene<L>>,
    threads: Vec<JoinHandle<()>>,
}

impl<L: Lock> Party<L> {
    /// Runs `trial` on a new lock, and then waits for its threads. `ending` says
    /// what they are doing by then.
    pub(super) fn host(
        ending: &str,
        trial: impl FnOnce(&mut Self) -> Result<(), Setback>,
    ) -> Result<(), Setback> {
        let scene = Scene {
            lock: L::new(),
            room: Room::default(),
            cue: AtomicUsize::new(0),
            prompter: Default::default(),
        };
        let mut party = Self {
            scene: Arc::new(scene),
            threads: Vec::new(),
        };
        let tried = trial(&mut party);
        party.scene.set_cue(OVER);
        let ended = party.watch(ending, Self::is_empty);

        let flaw = party.scene.room.flaw().cloned();
        party.threads.into_iter().for_each(stray::abandon);
        match flaw {
            Some(flaw) if ended.is_ok() => Err(Setback::Lock(Fault::Failed(flaw))),
            Some(flaw) => Err(Setback::Lock(Fault::Wrecked(flaw))),
            None => match tried {
                // Letting go of the lock freed whoever was stuck.
                Err(Setback::Lock(Fault::Stalled(flaw))) if ended.is_ok() => {
                    Err(Setback::Lock(Fault::Failed(flaw)))
                }
                _ => tried.and(ended),
            },
        }
    }

    /// Starts a thread, and returns its number.
    pub(super) fn spawn(
        &mut self,
        body: impl FnOnce(&Scene<L>) + Send + 'static,
    ) -> Result<usize, Setback> {
        let scene = Arc::clone(&self.scene);
        let spawned = thread::Builder::new()
            .name("check".to_owned())
            .spawn(move || {
                if let Err(panic) = catch_unwind(AssertUnwindSafe(|| body(&scene))) {
                    scene.room.complain(describe(&*panic));
                }
            });
        let refusal =
            |error| Setback::System(Error::new(format!("cannot start a thread: {error}")));
        self.threads.push(spawned.map_err(refusal)?);
        Ok(self.threads.len() - 1)
    }

    /// Starts a thread, and waits until it runs.
    pub(super) fn start(
        &mut self,
        body: impl FnOnce(&Scene<L>) + Send + 'static,
    ) -> Result<usize, Setback> {
        let started = Arc::new(AtomicBool::new(false));
        let start = Arc::clone(&started);
        let thread = self.spawn(move |scene| {
            start.store(true, SeqCst);
            body(scene);
        })?;
        self.expect("a thread did not start", |_| started.load(SeqCst))?;
        Ok(thread)
    }

    pub(super) fn has_flaw(&self) -> bool {
        self.scene.room.flaw().is_some()
    }

    pub(super) fn has_ended(&self, thread: usize) -> bool {
        self.threads[thread].is_finished()
    }

    /// Waits for something that may or may not happen.
    pub(super) fn allow(&self, time: Duration, done: impl Fn(&Self) -> bool) {
        let start = Instant::now();
        while !done(self) && !self.has_flaw() && start.elapsed() < time {
            thread::sleep(POLL);
        }
    }

    /// Waits for something that must happen. `failure` describes its not happening.
    pub(super) fn expect(
        &self,
        failure: &str,
        done: impl Fn(&Self) -> bool,
    ) -> Result<(), Setback> {
        self.watch(failure, |party| done(party) || party.has_flaw())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.running() == 0
    }

    fn running(&self) -> usize {
        self.threads
            .iter()
            .filter(|thread| !thread.is_finished())
            .count()
    }

    /// Adding up sleeps, rather than reading the clock, leaves out any time for
    /// which the whole process was suspended.
    fn watch(&self, failure: &str, done: impl Fn(&Self) -> bool) -> Result<(), Setback> {
        let patience = round::patience(self.threads.len());
        let (mut silence, mut running) = (Duration::ZERO, self.running());
        while !done(self) {
            if silence > patience {
                let reason = format!("{failure}, with no progress for {patience:.1?}");
                return Err(Setback::Lock(Fault::Stalled(reason)));
            }
            let nap = POLL.max(silence / 8);
            thread::sleep(nap);
            let before = std::mem::replace(&mut running, self.running());
            silence = if running == before {
                silence + nap
            } else {
                Duration::ZERO
            };
        }
        Ok(())
    }
}
