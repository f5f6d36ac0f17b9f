//! The timed loops: the only code that is compiled once for each lock.
//!
//! Guarded data is read and written with relaxed loads and stores. The lock
//! under test is what orders them; if it does not, updates are lost and the
//! round fails, but nothing is undefined.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::Instant;

use crossbeam_utils::CachePadded;
use hdrhistogram::Histogram;

use super::lock::Lock;
use super::program::Task;
use super::work::Work;
use super::workload::Access;

/// The first beat of a round, during which nothing is recorded.
pub(crate) const WARM_UP: u32 = 0;

/// The locks of one round, with their type erased.
pub(crate) trait Rig: Send + Sync {
    /// Runs `task` for one acquisition, and on until the beat or its home changes.
    fn run(&self, task: &mut dyn Task, shift: Shift<'_>) -> Tally;

    /// Like `run`, and records each wait in nanoseconds.
    fn run_timed(&self, task: &mut dyn Task, shift: Shift<'_>, waits: &mut Histogram<u64>)
    -> Tally;

    fn as_dominant(&self, lock: usize, body: &mut dyn FnMut());

    /// How many writes left their mark in the guarded counters.
    fn writes(&self) -> u64;
}

/// One uninterrupted stretch of a thread's work.
#[derive(Clone, Copy)]
pub(crate) struct Shift<'a> {
    /// Changes a few times a second at most, so it stays in every cache.
    pub(crate) signal: &'a AtomicU32,
    /// The value of `signal` during this shift.
    pub(crate) beat: u32,
    pub(crate) inside: Work,
    pub(crate) outside: Work,
    /// Whether the round has no other thread.
    pub(crate) alone: bool,
}

impl Shift<'_> {
    #[inline(always)]
    fn current_beat(&self) -> u32 {
        // Relaxed: the signal publishes no data.
        self.signal.load(Relaxed)
    }

    #[inline(always)]
    pub(crate) fn is_over(&self) -> bool {
        self.current_beat() != self.beat
    }
}

/// What a thread did.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) reads: u64,
    pub(crate) writes: u64,
    /// Whether the guarded counter changed during a read.
    pub(crate) torn: bool,
}

impl Tally {
    #[inline]
    pub(crate) fn total(self) -> u64 {
        self.reads + self.writes
    }
}

impl std::ops::AddAssign for Tally {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.reads += other.reads;
        self.writes += other.writes;
        self.torn |= other.torn;
    }
}

/// A lock and the counter it guards, laid out alike for every lock: on one
/// cache line, as in a `Mutex<u64>`, and with no neighbour on that line or on
/// the one that is prefetched with it.
#[repr(C, align(128))]
pub(crate) struct Slot<L> {
    counter: AtomicU64,
    lock: L,
}

impl<L: Lock> Slot<L> {
    /// Runs `section` under the lock, and in the middle of an increment or of a
    /// repeated read, where an intruder is most likely to be noticed.
    #[inline(always)]
    pub(crate) fn enter(
        &self,
        shared: bool,
        local: &mut L::Local,
        tally: &mut Tally,
        section: impl FnOnce(),
    ) {
        if shared {
            self.lock.shared(local, || {
                let before = self.counter.load(Relaxed);
                section();
                if self.counter.load(Relaxed) != before {
                    std::hint::cold_path();
                    tally.torn = true;
                }
            });
            tally.reads += 1;
        } else {
            self.lock.exclusive(local, || {
                let before = self.counter.load(Relaxed);
                section();
                self.counter.store(before + 1, Relaxed);
            });
            tally.writes += 1;
        }
    }

    /// Enters up to `limit` times while the shift lasts, and returns how often.
    #[inline(always)]
    pub(crate) fn repeat<const SHARED: bool>(
        &self,
        limit: u64,
        local: &mut L::Local,
        tally: &mut Tally,
        shift: Shift<'_>,
    ) -> u64 {
        let mut here = Tally::default();
        loop {
            self.enter(SHARED, local, &mut here, || {});
            if here.total() == limit || shift.is_over() {
                *tally += here;
                return here.total();
            }
        }
    }
}

/// Picks the loop that suits a task, and runs it.
pub(crate) type Dispatch<L> = fn(&[Slot<L>], &mut dyn Task, Shift<'_>) -> Tally;

struct Slots<L> {
    slots: Box<[Slot<L>]>,
    run: Dispatch<L>,
}

pub(crate) fn build<L: Lock>(locks: usize, run: Dispatch<L>) -> Arc<dyn Rig> {
    let slot = |_| Slot {
        counter: AtomicU64::new(0),
        lock: L::new(),
    };
    Arc::new(Slots {
        slots: (0..locks).map(slot).collect(),
        run,
    })
}

impl<L: Lock> Rig for Slots<L> {
    fn run(&self, task: &mut dyn Task, shift: Shift<'_>) -> Tally {
        (self.run)(&self.slots, task, shift)
    }

    fn run_timed(
        &self,
        task: &mut dyn Task,
        shift: Shift<'_>,
        waits: &mut Histogram<u64>,
    ) -> Tally {
        task_loop(&self.slots, task, shift, waits)
    }

    fn as_dominant(&self, lock: usize, body: &mut dyn FnMut()) {
        self.slots[lock].lock.as_dominant(body);
    }

    fn writes(&self) -> u64 {
        // Relaxed: the writers have been joined.
        self.slots
            .iter()
            .map(|slot| slot.counter.load(Relaxed))
            .sum()
    }
}

/// Lock, touch the counter, unlock, and nothing else. That can take a single
/// nanosecond, so even the look at the signal is spread over a burst.
#[inline(never)]
pub(crate) fn bare_loop<L: Lock, const SHARED: bool>(slot: &Slot<L>, shift: Shift<'_>) -> Tally {
    const BURST: usize = 32;

    let mut local = L::Local::default();
    let mut tally = Tally::default();
    loop {
        for _ in 0..BURST {
            slot.enter(SHARED, &mut local, &mut tally, || {});
        }
        if shift.is_over() {
            return tally;
        }
    }
}

#[inline(never)]
pub(crate) fn task_loop<L: Lock, T: Task + ?Sized, S: Style>(
    slots: &[Slot<L>],
    task: &mut T,
    shift: Shift<'_>,
    mut style: S,
) -> Tally {
    // Padded, because other threads write to a queue node.
    let mut local = CachePadded::new(L::Local::default());
    let mut tally = Tally::default();
    let mut churned = 1;
    let first_home = task.home();
    loop {
        if S::WORKS {
            shift.outside.run(&mut churned);
        }
        let (access, home) = task.next();
        let Access { lock, shared } = access;

        let asked = S::now();
        let mut entered = None;
        slots[lock].enter(shared, &mut local, &mut tally, || {
            entered = S::now();
            task.section(access);
            if S::WORKS {
                shift.inside.run(&mut churned);
            }
        });
        if let (Some(asked), Some(entered)) = (asked, entered) {
            style.record(asked, entered, &shift);
        }

        if shift.is_over() || home != first_home {
            break;
        }
    }
    black_box(churned);
    tally
}

/// Which optional parts of [`task_loop`] are compiled in.
pub(crate) trait Style {
    /// Whether the shift may have work to add.
    const WORKS: bool = true;

    #[inline(always)]
    fn now() -> Option<Instant> {
        None
    }

    #[inline(always)]
    fn record(&mut self, _asked: Instant, _entered: Instant, _: &Shift<'_>) {}
}

pub(crate) struct NoWork;

impl Style for NoWork {
    const WORKS: bool = false;
}

pub(crate) struct Untimed;

impl Style for Untimed {}

impl Style for &mut Histogram<u64> {
    #[inline(always)]
    fn now() -> Option<Instant> {
        Some(Instant::now())
    }

    #[inline(never)]
    fn record(&mut self, asked: Instant, entered: Instant, shift: &Shift<'_>) {
        // Going by when the wait ended keeps that of a thread which is starved
        // from the warm-up on.
        if shift.current_beat() != WARM_UP {
            let nanos = (entered - asked).as_nanos();
            self.saturating_record(nanos.try_into().unwrap_or(u64::MAX));
        }
    }
}
