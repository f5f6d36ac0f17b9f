//! A lock for each thread, whose dominant thread does not stay the same.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::measure::workload::{Access, Workload};

/// Enough to make the cost of reading the clock vanish, and still a small part
/// of the shortest period.
const ACCESSES_PER_CLOCK_READ: u32 = 2048;
/// Long enough for an adaptive lock to take the bias.
const FALSE_START: Duration = Duration::from_millis(5);

/// When each thread moves on to its neighbour's lock.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Moves {
    Every(Duration),
    /// Once, after a false start, and no lock is told: its first bias is wrong.
    Unannounced,
}

pub(crate) struct MovingOwner {
    locks: usize,
    moves: Moves,
    start: OnceLock<Instant>,
}

pub(crate) struct Mover {
    thread: usize,
    lock: usize,
    until_clock_read: u32,
}

impl MovingOwner {
    pub(super) fn new(threads: usize, moves: Moves) -> Self {
        Self {
            locks: threads,
            moves,
            start: OnceLock::new(),
        }
    }

    #[cold]
    fn lock_now(&self, thread: usize) -> usize {
        self.lock_at(thread, self.start.get_or_init(Instant::now).elapsed())
    }

    fn lock_at(&self, thread: usize, elapsed: Duration) -> usize {
        let moves = match self.moves {
            Moves::Every(period) => elapsed.div_duration_f64(period) as usize,
            Moves::Unannounced => usize::from(elapsed >= FALSE_START),
        };
        (thread + moves) % self.locks
    }
}

impl Workload for MovingOwner {
    type Worker = Mover;

    fn locks(&self) -> usize {
        self.locks
    }

    fn worker(&self, thread: usize) -> Mover {
        Mover {
            thread,
            lock: thread,
            until_clock_read: 0,
        }
    }

    #[inline]
    fn home(&self, mover: &Mover) -> Option<usize> {
        Some(match self.moves {
            Moves::Every(_) => mover.lock,
            Moves::Unannounced => mover.thread,
        })
    }

    #[inline]
    fn next(&self, mover: &mut Mover) -> Access {
        if mover.until_clock_read == 0 {
            mover.until_clock_read = ACCESSES_PER_CLOCK_READ;
            mover.lock = self.lock_now(mover.thread);
        }
        mover.until_clock_read -= 1;
        Access::exclusive(mover.lock)
    }

    #[inline]
    fn section(&self, _: &mut Mover, _: Access) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    fn locks_of_thread_one(moves: Moves) -> [usize; 4] {
        let workload = MovingOwner::new(3, moves);
        [0, 15, 25, 35].map(|millis| workload.lock_at(1, Duration::from_millis(millis)))
    }

    #[test]
    fn threads_move_on_schedule() {
        assert_eq!(
            locks_of_thread_one(Moves::Every(Duration::from_millis(10))),
            [1, 2, 0, 1]
        );
        assert_eq!(locks_of_thread_one(Moves::Unannounced), [1, 2, 2, 2]);
    }
}
