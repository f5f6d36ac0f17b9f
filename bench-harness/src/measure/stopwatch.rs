//! What one thread lives through: its waits, its visits and the gaps between.

use std::time::{Duration, Instant};

use hdrhistogram::Histogram;

use super::shift::{Shift, WARM_UP};

/// Counts times in nanoseconds, to within 1%.
pub(crate) fn histogram() -> Histogram<u64> {
    const HOUR_IN_NANOS: u64 = 3_600_000_000_000;
    Histogram::new_with_max(HOUR_IN_NANOS, 2).expect("the bounds are valid")
}

/// The shortest time that the clock can show, in nanoseconds: its cost or its
/// resolution, whichever is more.
pub(crate) fn clock_floor() -> u64 {
    let tick = |_| {
        let start = Instant::now();
        loop {
            if let step @ 1.. = nanos(start.elapsed()) {
                return step;
            }
        }
    };
    let mut ticks: [u64; 101] = std::array::from_fn(tick);
    ticks.sort_unstable();
    ticks[ticks.len() / 2]
}

fn nanos(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// The visits of one kind.
pub(super) struct Experience {
    /// From calling `lock` to the return of `unlock`.
    pub(super) visits: Histogram<u64>,
    /// From getting the lock to getting it again.
    pub(super) longest_gap: u64,
}

impl Experience {
    pub(super) fn new() -> Self {
        Self {
            visits: histogram(),
            longest_gap: 0,
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.visits += &other.visits;
        self.longest_gap = self.longest_gap.max(other.longest_gap);
    }
}

pub(crate) struct Stopwatch {
    /// From calling `lock` to holding it, in either mode.
    pub(super) waits: Histogram<u64>,
    /// Exclusive visits, then shared ones.
    pub(super) modes: [Experience; 2],
    last_turn: Instant,
    last_mode: usize,
}

impl Stopwatch {
    pub(super) fn new() -> Self {
        Self {
            waits: histogram(),
            modes: [Experience::new(), Experience::new()],
            last_turn: Instant::now(),
            last_mode: 0,
        }
    }

    /// Begins the first gap.
    pub(super) fn start(&mut self) {
        self.last_turn = Instant::now();
    }

    /// Records a visit whose `unlock` has just returned.
    #[inline(never)]
    pub(super) fn end_visit(
        &mut self,
        shared: bool,
        asked: Instant,
        entered: Instant,
        shift: &Shift<'_>,
    ) {
        let left = Instant::now();
        self.last_mode = shared.into();
        // Going by when the visit ended keeps that of a thread which is starved
        // from the warm-up on.
        if shift.current_beat() != WARM_UP {
            self.waits.saturating_record(nanos(entered - asked));
            self.modes[self.last_mode]
                .visits
                .saturating_record(nanos(left - asked));
            self.end_gap(entered);
        }
        self.last_turn = entered;
    }

    /// Ends the last gap, which no turn will.
    pub(super) fn stop(&mut self) {
        self.end_gap(Instant::now());
    }

    fn end_gap(&mut self, at: Instant) {
        let longest = &mut self.modes[self.last_mode].longest_gap;
        *longest = nanos(at - self.last_turn).max(*longest);
    }
}
