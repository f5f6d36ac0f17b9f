//! What the threads do. The same code runs on simulated cores and on real ones.

use crate::time::Time;
use lock_support::internal::AtomicUsize;
use serde::{Deserialize, Serialize};
use std::sync::atomic::Ordering::Relaxed;

/// A whole, in the shares of a [`Load`].
pub const MILLION: u32 = 1_000_000;

/// Each thread takes a lock, adds to the counters that it guards, works, releases it and works
/// again, over and over. Each stretch of work is drawn evenly from half to one and a half times its
/// mean, so that threads do not fall into step.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Load {
    /// The mean work with the lock held.
    #[serde(rename = "hold_ns")]
    pub hold: Time,
    /// The mean work between visits.
    #[serde(rename = "outside_ns")]
    pub outside: Time,
    /// How many counters a lock guards, each on a cache line of its own.
    pub lines: usize,
    /// The share of visits that only read. On a mutex they still exclude each other.
    pub reads_per_million: u32,
    /// If set, each thread has a lock, and this share of its visits go there. The rest go to the
    /// others' at random. If not, there is one lock.
    pub own_per_million: Option<u32>,
}

impl Load {
    /// Writes to one counter under one lock.
    pub const fn writing(hold: Time, outside: Time) -> Self {
        Self {
            hold,
            outside,
            lines: 1,
            reads_per_million: 0,
            own_per_million: None,
        }
    }

    /// The same load, with `percent` of its visits only reading.
    pub const fn reading(self, percent: u32) -> Self {
        Self {
            reads_per_million: percent * (MILLION / 100),
            ..self
        }
    }
}

impl std::fmt::Display for Load {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} in, {} out", self.hold, self.outside)?;
        let percent = |share| f64::from(share) / f64::from(MILLION / 100);
        if self.lines != 1 {
            write!(f, ", {} lines of data", self.lines)?;
        }
        if self.reads_per_million > 0 {
            write!(f, ", {}% reads", percent(self.reads_per_million))?;
        }
        self.own_per_million
            .map_or(Ok(()), |own| write!(f, ", own {}%", percent(own)))
    }
}

pub(crate) trait Lock: Send + Sync + 'static {
    fn new() -> Self;

    fn write(&self, section: impl FnOnce());

    fn read(&self, section: impl FnOnce()) {
        self.write(section);
    }

    /// Makes the caller the owner, of a lock that has to be told, until it drops the result.
    fn own(&self) -> impl Sized {}
}

/// A thread, simulated or real.
pub(crate) trait Worker {
    /// Computes for `length`.
    fn work(&mut self, length: Time);

    /// Computes for `length` with the lock held.
    fn hold(&mut self, length: Time) {
        self.work(length);
    }

    /// Reads a guarded counter, whose value the work does not need.
    fn read(&mut self, counter: &AtomicUsize) -> usize {
        counter.load(Relaxed)
    }

    /// Returns `false` if the run is over.
    fn begin_visit(&mut self) -> bool;

    fn end_visit(&mut self);
}

/// The locks of a load, with their data, whatever their type.
pub(crate) trait Arena: Send + Sync {
    /// Plays the part of `thread` until the worker stops, and returns how often it found that a
    /// lock had let a writer in beside it.
    fn visit(&self, thread: usize, seed: u64, worker: &mut dyn Worker) -> u64;
}

pub(crate) fn arena<L: Lock>(load: Load, threads: usize) -> Box<dyn Arena> {
    let guarded = |_| Guarded {
        lock: Apart(L::new()),
        counters: (0..load.lines)
            .map(|_| Apart(AtomicUsize::new(0)))
            .collect(),
    };
    let count = load.own_per_million.map_or(1, |_| threads);
    Box::new(Locks {
        load,
        locks: (0..count).map(guarded).collect(),
    })
}

/// Real processors fetch lines in pairs.
#[repr(align(128))]
pub(crate) struct Apart<T>(pub(crate) T);

struct Guarded<L> {
    lock: Apart<L>,
    /// They are equal between holds. The lock orders their uses, so those are `Relaxed`.
    counters: Vec<Apart<AtomicUsize>>,
}

impl<L: Lock> Guarded<L> {
    /// Returns whether another thread wrote meanwhile.
    fn visit(&self, writes: bool, hold: Time, worker: &mut dyn Worker) -> bool {
        let mut disturbed = false;
        let section = || {
            let mut count = 0;
            for Apart(counter) in &self.counters {
                count = worker.read(counter) + usize::from(writes);
                if writes {
                    counter.store(count, Relaxed);
                }
            }
            worker.hold(hold);
            disturbed = self
                .counters
                .first()
                .is_some_and(|it| worker.read(&it.0) != count);
        };
        if writes {
            self.lock.0.write(section);
        } else {
            self.lock.0.read(section);
        }
        disturbed
    }
}

struct Locks<L> {
    load: Load,
    locks: Vec<Guarded<L>>,
}

impl<L: Lock> Arena for Locks<L> {
    fn visit(&self, thread: usize, seed: u64, worker: &mut dyn Worker) -> u64 {
        let Self { load, locks } = self;
        let _ownership = locks.get(thread).map(|own| own.lock.0.own());
        let mut random = fastrand::Rng::with_seed(seed);
        let mut mirrored = None;
        let mut intrusions = 0;
        while worker.begin_visit() {
            // Every other visit mirrors the last, so that even a short run has the right mean.
            let [hold, outside] = mirrored.take().unwrap_or_else(|| {
                let factors = [0.5 + random.f64(), 0.5 + random.f64()];
                mirrored = Some(factors.map(|factor| 2.0 - factor));
                factors
            });
            let writes = random.u32(..MILLION) >= load.reads_per_million;
            let index = match load.own_per_million {
                Some(own) if random.u32(..MILLION) < own => thread,
                Some(_) if locks.len() > 1 => (thread + random.usize(1..locks.len())) % locks.len(),
                _ => 0,
            };
            let disturbed = locks[index].visit(writes, load.hold.scaled(hold), worker);
            intrusions += u64::from(disturbed);
            worker.end_visit();
            worker.work(load.outside.scaled(outside));
        }
        intrusions
    }
}

#[cfg(all(test, not(lock_simulator)))]
mod tests {
    use super::*;

    struct Open;

    impl Lock for Open {
        fn new() -> Self {
            Self
        }

        fn write(&self, section: impl FnOnce()) {
            section();
        }
    }

    /// Its work is whatever the closure does.
    struct Doing<F>(F);

    impl<F: FnMut()> Worker for Doing<F> {
        fn work(&mut self, _: Time) {
            self.0();
        }

        fn begin_visit(&mut self) -> bool {
            true
        }

        fn end_visit(&mut self) {}
    }

    #[test]
    fn a_visit_notices_a_writer_beside_it_but_not_a_reader() {
        let guarded = Guarded {
            lock: Apart(Open),
            counters: vec![Apart(AtomicUsize::new(0))],
        };
        for writes in [false, true] {
            for other_writes in [false, true] {
                let intrude = || _ = guarded.visit(other_writes, Time::ZERO, &mut Doing(|| ()));
                let disturbed = guarded.visit(writes, Time::ZERO, &mut Doing(intrude));
                assert_eq!(disturbed, other_writes);
            }
        }
    }
}
