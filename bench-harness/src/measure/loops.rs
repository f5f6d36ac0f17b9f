//! The timed loops, which are compiled once for each lock.

use std::hint::black_box;
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::lock::Lock;
use super::program::Task;
use super::shift::{Shift, Tally};
use super::slot::Slot;
use super::stopwatch::Stopwatch;
use super::workload::Access;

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
            style.record(shared, asked, entered, &shift);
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
    fn record(&mut self, _shared: bool, _asked: Instant, _entered: Instant, _: &Shift<'_>) {}
}

pub(crate) struct NoWork;

impl Style for NoWork {
    const WORKS: bool = false;
}

pub(crate) struct Untimed;

impl Style for Untimed {}

impl Style for &mut Stopwatch {
    #[inline(always)]
    fn now() -> Option<Instant> {
        Some(Instant::now())
    }

    #[inline(always)]
    fn record(&mut self, shared: bool, asked: Instant, entered: Instant, shift: &Shift<'_>) {
        self.end_visit(shared, asked, entered, shift);
    }
}
