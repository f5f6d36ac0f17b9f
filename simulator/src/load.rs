//! What the threads do. The same code runs on simulated cores and on real ones.

use crate::time::Time;
use lock_support::internal::AtomicUsize;
use serde::{Deserialize, Serialize};
use std::sync::atomic::Ordering::Relaxed;

/// Each thread takes one lock, adds to a counter on another cache line, works, releases the lock
/// and works again, over and over. Each stretch of work is drawn evenly from half to one and a half
/// times its mean, so that threads do not fall into step.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Load {
    /// The mean work with the lock held.
    #[serde(rename = "hold_ns")]
    pub hold: Time,
    /// The mean work between visits.
    #[serde(rename = "outside_ns")]
    pub outside: Time,
    /// How many visits in a million only read. On a mutex they still exclude each other.
    pub reads_per_million: u32,
}

impl Load {
    /// The value of `reads_per_million` when nothing writes.
    pub const ONLY_READS: u32 = 1_000_000;

    /// A load in which every visit writes.
    pub const fn writing(hold: Time, outside: Time) -> Self {
        Self {
            hold,
            outside,
            reads_per_million: 0,
        }
    }
}

impl std::fmt::Display for Load {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} in, {} out", self.hold, self.outside)?;
        match self.reads_per_million {
            0 => Ok(()),
            reads => write!(f, ", {}% reads", f64::from(reads) / 1e4),
        }
    }
}

pub(crate) trait Lock: Send + Sync + 'static {
    fn new() -> Self;

    fn write(&self, section: impl FnOnce());

    fn read(&self, section: impl FnOnce()) {
        self.write(section);
    }
}

/// A thread, simulated or real.
pub(crate) trait Worker {
    /// Computes for `length`.
    fn work(&mut self, length: Time);

    /// Returns `false` if the run is over.
    fn begin_visit(&mut self) -> bool;

    fn end_visit(&mut self);
}

/// A lock with its data, whatever its type.
pub(crate) trait Arena: Send + Sync {
    /// Puts `load` on the lock until the worker stops, and returns how often it found that the lock
    /// had let a writer in beside it.
    fn visit(&self, load: Load, seed: u64, worker: &mut dyn Worker) -> u64;
}

/// Real processors fetch lines in pairs.
#[repr(align(128))]
pub(crate) struct Apart<T>(pub(crate) T);

pub(crate) struct Guarded<L> {
    lock: Apart<L>,
    /// The lock orders its uses, so they are `Relaxed`.
    counter: Apart<AtomicUsize>,
}

impl<L: Lock> Guarded<L> {
    pub(crate) fn new() -> Self {
        Self {
            lock: Apart(L::new()),
            counter: Apart(AtomicUsize::new(0)),
        }
    }
}

impl<L: Lock> Arena for Guarded<L> {
    fn visit(&self, load: Load, seed: u64, worker: &mut dyn Worker) -> u64 {
        let (Apart(lock), Apart(counter)) = (&self.lock, &self.counter);
        let mut random = fastrand::Rng::with_seed(seed);
        let mut intrusions = 0;
        while worker.begin_visit() {
            let hold = load.hold.scaled(0.5 + random.f64());
            let outside = load.outside.scaled(0.5 + random.f64());
            let writes = random.u32(..Load::ONLY_READS) >= load.reads_per_million;
            let section = || {
                let count = counter.load(Relaxed) + usize::from(writes);
                if writes {
                    counter.store(count, Relaxed);
                }
                worker.work(hold);
                intrusions += u64::from(counter.load(Relaxed) != count);
            };
            if writes {
                lock.write(section);
            } else {
                lock.read(section);
            }
            worker.end_visit();
            worker.work(outside);
        }
        intrusions
    }
}
