//! Thousands of threads that are blocked on held locks, and letting them go.
//!
//! The counters publish no data and are relaxed. Figures are read after a join.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Once, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use core_affinity::CoreId;
use cpu_time::{ProcessTime, ThreadTime};

use super::fault::{Fault, describe, lost_updates};
use super::rig::{Maker, Rig};
use super::round::patience;
use super::sample::Sample;
use super::workload::Access;
use crate::error::Error;

const POLL: Duration = Duration::from_millis(4);
/// A lock whose waiters never come to rest is measured after this many polls.
const SETTLING_POLLS: u32 = 50;
const STACK: usize = 256 << 10;
/// The holder nests a few frames for each lock.
const STACK_PER_HOLD: usize = 4 << 10;

/// One thread that holds some locks, and the threads that wait for them.
pub(super) struct Blockade {
    scene: Arc<Scene>,
    waiters: usize,
    /// Each returns when it ended its part, and the CPU time that this took.
    threads: Vec<JoinHandle<Option<(Instant, Duration)>>>,
}

struct Scene {
    rig: Arc<dyn Rig>,
    locks: usize,
    /// The holder once it has every lock, and each waiter as it asks for one.
    arrived: AtomicUsize,
    /// The threads that have unlocked, or panicked.
    done: AtomicUsize,
    release: Once,
    /// Ending a thread costs more than serving it, so none ends before this.
    dismiss: Once,
    panic: OnceLock<String>,
}

impl Blockade {
    /// Returns once `waiters` threads are blocked, dealt round `locks` new locks.
    /// The outer error is the system's, the inner one the lock's.
    pub(super) fn form(
        maker: &dyn Maker,
        locks: usize,
        waiters: usize,
        cpus: &[usize],
    ) -> Result<Result<Self, Fault>, Error> {
        let mut blockade = Self {
            scene: Arc::new(Scene {
                rig: maker.build(locks),
                locks,
                arrived: AtomicUsize::new(0),
                done: AtomicUsize::new(0),
                release: Once::new(),
                dismiss: Once::new(),
                panic: OnceLock::new(),
            }),
            waiters,
            threads: Vec::new(),
        };
        let refused = |error| Error::new(format!("cannot start {waiters} threads: {error}"));

        let stack = STACK + locks * STACK_PER_HOLD;
        let holder = blockade.spawn(stack, cpus.first(), |scene| scene.hold_from(0));
        holder.map_err(refused)?;
        if let Err(fault) = blockade.watch(&blockade.scene.arrived, 1) {
            return Ok(Err(fault));
        }
        for waiter in 0..waiters {
            let wait = move |scene: &Scene| scene.wait_for(waiter % locks);
            let spawned = blockade.spawn(STACK, cpus.get(waiter), wait);
            spawned.map_err(refused)?;
        }
        let arrived = blockade.watch(&blockade.scene.arrived, waiters + 1);
        Ok(arrived.map(|()| {
            settle();
            blockade
        }))
    }

    /// Releases the locks, and measures from then until the last waiter has unlocked.
    pub(super) fn lift(mut self) -> Result<Sample, Fault> {
        let early = self.scene.done.load(Relaxed);
        self.scene.release.call_once(|| {});
        self.watch(&self.scene.done, self.waiters + 1)?;
        self.scene.dismiss.call_once(|| {});

        let join = |thread: JoinHandle<_>| thread.join().expect("they catch their panics");
        let parts: Vec<(Instant, Duration)> = self.threads.drain(..).filter_map(join).collect();
        if let Some(panic) = self.scene.panic.get() {
            return Err(Fault::Failed(panic.clone()));
        }
        if early > 0 {
            let reason = format!("broke exclusion: let {early} threads into a held lock");
            return Err(Fault::Failed(reason));
        }
        let made = (self.scene.locks + self.waiters) as u64;
        lost_updates(made, self.scene.rig.writes()).map_err(Fault::Failed)?;

        let (released, waiters) = (parts[0].0, &parts[1..]);
        let served = waiters.iter().map(|part| part.0).fold(released, Ord::max);
        let cpu_time = waiters.iter().map(|part| part.1).sum();
        Ok(Sample::of_batch(self.waiters, served - released, cpu_time))
    }

    fn spawn(
        &mut self,
        stack: usize,
        cpu: Option<&usize>,
        part: impl FnOnce(&Scene) -> Instant + Send + 'static,
    ) -> io::Result<()> {
        let (scene, cpu) = (Arc::clone(&self.scene), cpu.copied());
        let thread = thread::Builder::new().stack_size(stack).spawn(move || {
            if let Some(id) = cpu {
                core_affinity::set_for_current(CoreId { id });
            }
            let start = ThreadTime::now();
            let ended = catch_unwind(AssertUnwindSafe(|| (part(&scene), start.elapsed())));
            if let Err(panic) = &ended {
                scene.panic.get_or_init(|| describe(&**panic));
            }
            scene.done.fetch_add(1, Relaxed);
            scene.dismiss.wait();
            ended.ok()
        })?;
        self.threads.push(thread);
        Ok(())
    }

    /// Waits for `count` to reach `goal`, for as long as it keeps rising.
    fn watch(&self, count: &AtomicUsize, goal: usize) -> Result<(), Fault> {
        let (mut seen, mut silence) = (0, Duration::ZERO);
        while seen < goal {
            thread::sleep(POLL);
            let now = count.load(Relaxed);
            // Adding up polls leaves out any time for which the process was suspended.
            silence = if now > seen {
                Duration::ZERO
            } else {
                silence + POLL
            };
            seen = now;
            if silence >= patience(1) {
                let stalled = format!(
                    "{} of {goal} threads made no progress for {silence:.1?}",
                    goal - seen
                );
                let panic = self.scene.panic.get().cloned();
                return Err(panic.map_or(Fault::Stalled(stalled), Fault::Wrecked));
            }
        }
        Ok(())
    }
}

/// Whatever went wrong, every thread that the lock lets through can end.
impl Drop for Blockade {
    fn drop(&mut self) {
        self.scene.release.call_once(|| {});
        self.scene.dismiss.call_once(|| {});
    }
}

impl Scene {
    /// Holds this lock and all after it, and returns when it began to release them.
    fn hold_from(&self, lock: usize) -> Instant {
        if lock == self.locks {
            self.arrived.fetch_add(1, Relaxed);
            self.release.wait();
            return Instant::now();
        }
        let mut released = None;
        let section = &mut || released = Some(self.hold_from(lock + 1));
        self.rig.hand().hold(Access::exclusive(lock), section);
        released.expect("the lock did not run its section")
    }

    fn wait_for(&self, lock: usize) -> Instant {
        let mut hand = self.rig.hand();
        self.arrived.fetch_add(1, Relaxed);
        hand.hold(Access::exclusive(lock), &mut || {});
        Instant::now()
    }
}

/// Waits until the threads that have asked for a lock have stopped spinning.
fn settle() {
    for _ in 0..SETTLING_POLLS {
        let start = ProcessTime::now();
        thread::sleep(POLL);
        if start.elapsed() < POLL / 10 {
            return;
        }
    }
}
