//! Random operations from threads that come and go, checked for exclusion and lost updates.
//!
//! The protected data is not atomic and the threads share nothing but the locks, so a missing
//! ordering is a data race that ThreadSanitizer can see.

use std::hint::{black_box, spin_loop};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use lock_tests::probe::Waiting;

use crate::subject::Subject;
use crate::threads::{elsewhere, together};

/// The protected data: two counts of the writes, which differ only in the middle of one.
#[derive(Default)]
pub(crate) struct Ledger {
    begun: u64,
    ended: u64,
}

/// A lock around a [`Ledger`], with the operations that its contract allows.
pub(crate) trait Workload: Sync {
    fn waiting(&self) -> Waiting;

    /// Performs one operation, chosen at random.
    fn step(&self, turn: &mut Turn<'_>);

    /// Asserts that the lock is free, and returns the ledger.
    fn finish(self: Box<Self>) -> Ledger;
}

pub(crate) type NewWorkload = fn() -> Box<dyn Workload>;

type Operation<L> = Box<dyn Fn(&L, &mut Turn<'_>) + Sync>;

/// A [`Workload`] built from a list of operations on the lock `L`.
pub(crate) struct Mix<L> {
    lock: L,
    waiting: Waiting,
    operations: Vec<Operation<L>>,
    finish: fn(L) -> Ledger,
}

impl<L> Mix<L> {
    pub(crate) fn new(lock: L, waiting: Waiting, finish: fn(L) -> Ledger) -> Self {
        Self {
            lock,
            waiting,
            operations: Vec::new(),
            finish,
        }
    }

    pub(crate) fn with(mut self, operation: impl Fn(&L, &mut Turn<'_>) + Sync + 'static) -> Self {
        self.operations.push(Box::new(operation));
        self
    }

    /// Adds the subject's way of restoring a bias, if it has one. `raw` finds the raw lock.
    pub(crate) fn favouring<R: 'static>(self, subject: &Subject<R>, raw: fn(&L) -> &R) -> Self
    where
        L: 'static,
    {
        let Some(favour) = subject.favour else {
            return self;
        };
        self.with(move |lock, turn| {
            if turn.rng.u32(..16) == 0 {
                favour(raw(lock));
            }
        })
    }
}

impl<L: Sync> Workload for Mix<L> {
    fn waiting(&self) -> Waiting {
        self.waiting
    }

    fn step(&self, turn: &mut Turn<'_>) {
        self.operations[turn.rng.usize(..self.operations.len())](&self.lock, turn);
    }

    fn finish(self: Box<Self>) -> Ledger {
        (self.finish)(self.lock)
    }
}

/// One thread's view of one operation on the first of `locks`.
pub(crate) struct Turn<'a> {
    pub(crate) rng: &'a mut Rng,
    locks: &'a [Box<dyn Workload>],
    /// This thread's writes to each of `locks`.
    writes: &'a mut [u64],
}

impl Turn<'_> {
    /// A critical section that needs exclusive access. Returns the ledger's new count.
    pub(crate) fn write(&mut self, ledger: &mut Ledger) -> u64 {
        let count = black_box(&mut *ledger).ended + 1;
        ledger.begun += 1;
        self.linger();
        assert_eq!(black_box(&mut *ledger).begun, count, "two writers at once");
        ledger.ended = count;
        self.writes[0] += 1;
        count
    }

    /// A critical section that needs shared access. Returns the ledger's count.
    pub(crate) fn read(&mut self, ledger: &Ledger) -> u64 {
        let count = black_box(ledger).ended;
        self.linger();
        assert_eq!(black_box(ledger).begun, count, "a writer among readers");
        count
    }

    /// A timeout about as long as a hand-off takes, so that the two race.
    pub(crate) fn timeout(&mut self) -> Duration {
        let scale = self.rng.u32(8..18);
        Duration::from_nanos(self.rng.u64(..1 << scale))
    }

    /// Stays in the critical section, now and then for long enough that waiters go to sleep.
    fn linger(&mut self) {
        match self.rng.u32(..256) {
            0 => thread::sleep(Duration::from_micros(50)),
            1..32 => self.step_from(1),
            32..96 => (0..self.rng.u32(..40)).for_each(|_| spin_loop()),
            _ => {}
        }
    }

    /// Operates on one of `locks[first..]`. Nesting locks in the order of the list cannot deadlock.
    fn step_from(&mut self, first: usize) {
        if let Some(index) = self.rng.choice(first..self.locks.len()) {
            self.locks[index].step(&mut Turn {
                rng: self.rng,
                locks: &self.locks[index..],
                writes: &mut self.writes[index..],
            });
        }
    }
}

/// Works on `locks` for about `length`, from `width` threads that are replaced as they exit.
pub(crate) fn run(locks: Vec<Box<dyn Workload>>, width: usize, length: Duration, seed: u64) {
    let spins = locks.iter().any(|lock| lock.waiting() == Waiting::Spins);
    let width = if spins { width.min(3) } else { width };
    let end = Instant::now() + length;
    let tallies = together(width, |lane| {
        let mut writes = vec![0; locks.len()];
        let mut turn = Turn {
            rng: &mut Rng::with_seed(seed.wrapping_add(lane as u64)),
            locks: &locks,
            writes: &mut writes,
        };
        while elsewhere(|| live_briefly(&mut turn, end)) {}
        writes
    });
    for (index, lock) in locks.into_iter().enumerate() {
        let writes: u64 = tallies.iter().map(|tally| tally[index]).sum();
        let Ledger { begun, ended } = lock.finish();
        assert_eq!((begun, ended), (writes, writes), "an update was lost");
    }
}

/// The life of one thread. Returns whether there is time for another.
fn live_briefly(turn: &mut Turn<'_>, end: Instant) -> bool {
    let scale = turn.rng.u32(4..15);
    (0..1 << scale).all(|_| {
        turn.step_from(0);
        Instant::now() < end
    })
}

/// Stresses one lock from a pair of threads, which mostly run at once, and one from a crowd, which
/// mostly sleeps.
pub(crate) fn stress(new: impl Fn() -> Box<dyn Workload>) {
    for width in [2, 8] {
        run(vec![new()], width, Duration::from_millis(150), 1);
    }
}
