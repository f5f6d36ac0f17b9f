//! Experiments on how the cores pass cache lines. None involves a lock.

use super::costs::{spin_until, timed};
use super::median;
use super::system::Pair;
use crate::load::Apart;
use crate::time::Time;
use std::hint::black_box;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicUsize, fence};

const LINES: usize = 128;
const LAPS: usize = 51;
/// Lines this far apart are not fetched together.
const STRIDE: usize = 5;

/// The time for each of many lines that the other core has just written.
#[derive(Clone, Copy)]
pub(super) struct Coherence {
    /// Reading them, each at an address that the last one gave.
    pub(super) dependent_load: Time,
    /// Reading them at addresses that are known in advance.
    pub(super) independent_load: Time,
    /// Writing them at such addresses, with one fence at the end.
    pub(super) independent_store: Time,
    /// Once they have all been read, updating them, each at an address that the last one gave.
    pub(super) update_after_load: Time,
}

impl Coherence {
    pub(super) fn measure(pair: Pair) -> Self {
        Self {
            dependent_load: each_line(pair, |ring| timed(|| ring.follow(|it| it.load(Relaxed)))),
            independent_load: each_line(pair, |ring| {
                timed(|| ring.sweep(|it| _ = black_box(it.load(Relaxed))))
            }),
            independent_store: each_line(pair, |ring| {
                timed(|| ring.sweep(|it| it.store(0, Relaxed)))
            }),
            update_after_load: each_line(pair, |ring| {
                ring.follow(|it| it.load(Relaxed));
                timed(|| ring.follow(|it| it.fetch_add(black_box(0), Relaxed)))
            }),
        }
    }

    /// Whether `time` is nearer to no miss than to a whole one.
    fn hides_a_miss(self, time: Time) -> bool {
        time < self.dependent_load / 2
    }

    /// Whether the load brought the right to write, given what an update costs without a miss.
    pub(super) fn is_migratory(self, atomic: Time) -> bool {
        self.hides_a_miss(self.update_after_load - atomic)
    }

    pub(super) fn overlaps_misses(self) -> bool {
        self.hides_a_miss(self.independent_load.max(self.independent_store))
    }
}

/// Lines in a random order, each of which holds the index of the next.
struct Ring<'a> {
    lines: &'a [Apart<AtomicUsize>],
    order: Vec<usize>,
}

impl Ring<'_> {
    /// Goes round by the indices that `next` finds in the lines.
    fn follow(&self, next: impl Fn(&AtomicUsize) -> usize) {
        black_box((0..LINES).fold(0, |at, _| next(&self.lines[at].0)));
    }

    /// Goes round without needing anything from the lines.
    fn sweep(&self, access: impl Fn(&AtomicUsize)) {
        self.order.iter().for_each(|&at| access(&self.lines[at].0));
        fence(SeqCst);
    }
}

/// The time that `lap` gives on one core, per line of a ring that the other has just written.
fn each_line(pair: Pair, lap: impl Fn(&Ring<'_>) -> Time + Sync) -> Time {
    let lines = &Vec::from_iter((0..LINES * STRIDE).map(|_| Apart(AtomicUsize::new(0))));
    // Each core shuffles its own copy of the order, so that only the lines move.
    let ring = |number: usize| {
        let mut order = Vec::from_iter((0..LINES).map(|line| line * STRIDE));
        fastrand::Rng::with_seed(number as u64).shuffle(&mut order);
        Ring { lines, order }
    };
    // It orders the cores' uses of the lines, so those are `Relaxed`.
    let step = Apart(AtomicUsize::new(0));
    let write = |number| {
        let Ring { order, .. } = ring(number);
        spin_until(|| step.0.load(SeqCst) == 2 * number);
        for (index, &at) in order.iter().enumerate() {
            lines[at].0.store(order[(index + 1) % LINES], Relaxed);
        }
        step.0.fetch_add(1, SeqCst);
    };
    let time = |number| {
        let ring = ring(number);
        spin_until(|| step.0.load(SeqCst) == 2 * number + 1);
        let time = lap(&ring);
        step.0.fetch_add(1, SeqCst);
        time / LINES as u64
    };
    let writer = || (0..LAPS).for_each(write);
    pair.run(writer, || median((0..LAPS).map(time))).1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(load: u64, store: u64, update: u64) -> Coherence {
        Coherence {
            dependent_load: Time::nanos(24),
            independent_load: Time::nanos(load),
            independent_store: Time::nanos(store),
            update_after_load: Time::nanos(update),
        }
    }

    #[test]
    fn a_slow_atomic_is_not_taken_for_a_transfer() {
        assert!(times(3, 3, 21).is_migratory(Time::nanos(20)));
        assert!(!times(3, 3, 21).is_migratory(Time::nanos(2)));
    }

    #[test]
    fn misses_overlap_only_if_those_of_loads_and_of_stores_do() {
        assert!(times(3, 5, 0).overlaps_misses());
        assert!(!times(3, 22, 0).overlaps_misses());
        assert!(!times(22, 5, 0).overlaps_misses());
    }
}
