//! Workloads that touch nothing but the counter beside each lock, which the
//! harness increments and checks itself.

use super::random::{Chance, Dice};
use crate::{Access, Workload};

/// Every thread takes the one lock, always in the same mode.
pub(crate) struct OneLock<const SHARED: bool> {
    pub(super) threads: usize,
}

pub(crate) type Writes = OneLock<false>;
pub(crate) type Reads = OneLock<true>;

impl<const SHARED: bool> Workload for OneLock<SHARED> {
    /// The thread's home: the lock, if no other thread uses it.
    type Worker = Option<usize>;

    fn worker(&self, _: usize) -> Self::Worker {
        (self.threads == 1).then_some(0)
    }

    #[inline]
    fn home(&self, home: &Self::Worker) -> Option<usize> {
        *home
    }

    #[inline]
    fn next(&self, _: &mut Self::Worker) -> Access {
        Access {
            lock: 0,
            shared: SHARED,
        }
    }

    #[inline]
    fn section(&self, _: &mut Self::Worker, _: Access) {}
}

/// Each access picks its lock and its mode at random.
#[derive(Clone, Copy)]
pub(crate) struct Mix {
    locks: usize,
    /// Whether each thread has a lock of its own.
    owned: bool,
    own: Chance,
    reads: Chance,
}

impl Mix {
    /// A lock for each thread, which gets `own` percent of that thread's accesses.
    pub(super) fn lock_each(threads: usize, own: f64, reads: f64) -> Self {
        Self {
            locks: threads,
            owned: true,
            own: Chance::percent(if threads == 1 { 100.0 } else { own }),
            reads: Chance::percent(reads),
        }
    }

    /// One lock for all threads.
    pub(super) fn one_lock(threads: usize, reads: f64) -> Self {
        Self {
            owned: threads == 1,
            ..Self::lock_each(1, 100.0, reads)
        }
    }
}

/// One thread's stream of accesses.
pub(crate) struct Picker {
    /// A copy, which the compiler can keep in registers across an acquisition.
    mix: Mix,
    dice: Dice,
    pub(super) own_lock: usize,
}

impl Picker {
    /// Chooses without branching, since mispredictions would add the same few
    /// nanoseconds to every lock and pull all ratios towards 1.
    #[inline]
    pub(super) fn pick(&mut self) -> Access {
        let Mix {
            locks, own, reads, ..
        } = self.mix;
        let (first, second) = self.dice.roll();
        // The low bits of a roll are all but independent of whether it was below
        // a threshold, so they can choose among the other locks.
        let other = (usize::from(first as u16) * (locks - 1)) >> u16::BITS;
        let other = other + usize::from(other >= self.own_lock);
        Access {
            lock: std::hint::select_unpredictable(own.hit(first), self.own_lock, other),
            shared: reads.hit(second),
        }
    }

    /// A number below `bound`.
    #[inline]
    pub(super) fn below(&mut self, bound: usize) -> usize {
        ((u64::from(self.dice.roll().0) * bound as u64) >> u32::BITS) as usize
    }
}

impl Workload for Mix {
    type Worker = Picker;

    fn locks(&self) -> usize {
        self.locks
    }

    fn worker(&self, thread: usize) -> Picker {
        Picker {
            mix: *self,
            dice: Dice::new(thread),
            own_lock: thread % self.locks,
        }
    }

    #[inline]
    fn home(&self, picker: &Picker) -> Option<usize> {
        picker.mix.owned.then_some(picker.own_lock)
    }

    #[inline]
    fn next(&self, picker: &mut Picker) -> Access {
        picker.pick()
    }

    #[inline]
    fn section(&self, _: &mut Picker, _: Access) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Percentages of a million accesses by thread 1: to each lock, and reads.
    fn shares(mix: Mix) -> (Vec<f64>, f64) {
        let mut picker = mix.worker(1);
        let (mut locks, mut reads) = (vec![0.0; mix.locks], 0.0);
        for _ in 0..1_000_000 {
            let access = picker.pick();
            locks[access.lock] += 1e-4;
            reads += if access.shared { 1e-4 } else { 0.0 };
        }
        (locks, reads)
    }

    #[test]
    fn accesses_follow_the_stated_shares() {
        let (locks, reads) = shares(Mix::lock_each(4, 70.0, 95.0));
        for (share, expected) in locks.iter().zip([10.0, 70.0, 10.0, 10.0]) {
            assert!((share - expected).abs() < 0.2, "{locks:?}");
        }
        assert!((reads - 95.0).abs() < 0.1, "{reads}");
    }

    #[test]
    fn rare_accesses_happen_and_impossible_ones_do_not() {
        let (locks, reads) = shares(Mix::lock_each(2, 99.99, 0.0));
        assert!((0.007..0.013).contains(&locks[0]), "{locks:?}");
        assert_eq!(reads, 0.0);
        assert_eq!(shares(Mix::lock_each(2, 100.0, 0.0)).0[0], 0.0);
    }
}
