//! Accesses whose lock and mode are chosen at random.

use std::hint::select_unpredictable as select;

use super::random::{Dice, Gaps, Roll};
use crate::measure::workload::{Access, Workload};

/// A workload by itself, and the source of accesses for those with tables.
pub(crate) struct Mix {
    locks: usize,
    /// Whether each thread has a lock of its own.
    owned: bool,
    /// Whether most accesses are reads.
    shared: bool,
    /// Between accesses to another thread's lock.
    visits: Gaps,
    /// Between accesses in the rarer mode.
    switches: Gaps,
}

impl Mix {
    /// A lock for each thread, which gets `own` percent of that thread's accesses.
    pub(super) fn lock_each(threads: usize, own: f64, reads: f64) -> Self {
        Self {
            locks: threads,
            owned: true,
            shared: reads > 50.0,
            visits: Gaps::new(if threads == 1 { 0.0 } else { 100.0 - own }),
            switches: Gaps::new(reads.min(100.0 - reads)),
        }
    }

    /// One lock for all threads.
    pub(super) fn one_lock(threads: usize, reads: f64) -> Self {
        Self {
            owned: threads == 1,
            ..Self::lock_each(1, 100.0, reads)
        }
    }

    /// Returns the access that ends the current stretch, and draws the next
    /// stretch. There is no branch in it to mispredict.
    #[inline(never)]
    pub(crate) fn end_stretch(&self, picker: &mut Picker) -> Access {
        let [visit_gap, switch_gap, host, _] = picker.dice.roll();
        let repeats = picker.until_visit.min(picker.until_switch);
        let advance = |until: &mut u64, next_gap: u64| {
            let due = *until == repeats;
            *until = select(due, next_gap, until.wrapping_sub(repeats).wrapping_sub(1));
            due
        };
        let visit = advance(&mut picker.until_visit, self.visits.draw(visit_gap));
        let switch = advance(&mut picker.until_switch, self.switches.draw(switch_gap));

        let own = picker.usual.lock;
        let host = host.below(self.locks - 1);
        picker.repeats = repeats;
        let next_last = Access {
            lock: select(visit, host + usize::from(host >= own), own),
            shared: self.shared != switch,
        };
        std::mem::replace(&mut picker.last, next_last)
    }
}

/// One thread's place in its sequence of accesses.
///
/// The sequence is made of stretches: the thread's usual access some number of
/// times, and then an unusual one.
pub(crate) struct Picker {
    pub(crate) usual: Access,
    /// How many usual accesses are left in this stretch.
    pub(crate) repeats: u64,
    last: Access,
    /// Counted from the end of this stretch.
    until_visit: u64,
    until_switch: u64,
    dice: Dice,
}

impl Picker {
    /// Rolls for a workload's own choices.
    #[inline]
    pub(super) fn roll(&mut self) -> [Roll; 4] {
        self.dice.roll()
    }

    #[inline]
    pub(super) fn own_lock(&self) -> usize {
        self.usual.lock
    }
}

impl Workload for Mix {
    type Worker = Picker;

    fn locks(&self) -> usize {
        self.locks
    }

    fn worker(&self, thread: usize) -> Picker {
        let mut dice = Dice::new(thread);
        let [visit_gap, switch_gap, ..] = dice.roll();
        let usual = Access {
            lock: thread % self.locks,
            shared: self.shared,
        };
        Picker {
            usual,
            repeats: 0,
            last: usual,
            until_visit: self.visits.draw(visit_gap),
            until_switch: self.switches.draw(switch_gap),
            dice,
        }
    }

    #[inline]
    fn home(&self, picker: &Picker) -> Option<usize> {
        self.owned.then_some(picker.own_lock())
    }

    #[inline]
    fn next(&self, picker: &mut Picker) -> Access {
        match picker.repeats.checked_sub(1) {
            Some(repeats) => {
                picker.repeats = repeats;
                picker.usual
            }
            None => self.end_stretch(picker),
        }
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
            let access = mix.next(&mut picker);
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
    fn an_even_mix_is_even() {
        let (locks, reads) = shares(Mix::lock_each(2, 50.0, 50.0));
        assert!(
            (locks[0] - 50.0).abs() < 0.3 && (reads - 50.0).abs() < 0.3,
            "{locks:?} {reads}"
        );
    }

    #[test]
    fn rare_accesses_happen_and_impossible_ones_do_not() {
        let (locks, reads) = shares(Mix::lock_each(2, 99.99, 0.0));
        assert!((0.006..0.014).contains(&locks[0]), "{locks:?}");
        assert_eq!(reads, 0.0);
        assert_eq!(shares(Mix::lock_each(2, 100.0, 0.0)).0[0], 0.0);
    }
}
