//! Whether a lock's waiters are short of cores.
//!
//! No system says cheaply which cores are to be had, but a yield finds out: it is over at once
//! unless another thread wanted this one. That thread may keep the core for a whole time slice, so
//! the answer is remembered. A lock is *crowded* for a spell after such a yield, and for a longer
//! one each time that the next yield says the same.
//!
//! This is only advice: locks share entries by hash, and the accesses are `Relaxed`.

use super::bell::Bell;
use super::clock::Stamp;
use crate::sync::{AtomicU32, MODEL, now, yield_now};
use core::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// The spell after each number of findings in a row. One alone is forgiven.
const SPELLS_MICROS: [u32; 4] = [0, 4_000, 32_000, 256_000];
/// A finding this soon after a spell counts as the next in a row: two or three time slices.
const IN_A_ROW_MICROS: u32 = 10_000;
/// A yield that takes longer has run another thread.
const EMPTY_YIELD: Duration = Duration::from_micros(5);

/// When each spell ends, with its index in the lowest bits.
static SPELLS: [AtomicU32; if MODEL { 1 } else { 256 }] = [const { AtomicU32::new(0) }; _];
const INDEX: u32 = SPELLS_MICROS.len() as u32 - 1;

/// What was known of a lock at one moment.
pub(crate) struct Crowding {
    entry: &'static AtomicU32,
    spell: u32,
}

impl Crowding {
    pub(crate) fn of(bell: Bell) -> Self {
        let entry = bell.entry(&SPELLS);
        let spell = if MODEL { 0 } else { entry.load(Relaxed) };
        Self { entry, spell }
    }

    pub(crate) fn is_crowded(&self, now: Stamp) -> bool {
        // Anything greater is a time in the past.
        Stamp(self.spell).micros_since(now) < SPELLS_MICROS[(self.spell & INDEX) as usize]
    }

    /// Yields, and returns whether another thread took the core. `time` is the present.
    pub(crate) fn probe(&self, time: &mut Instant) -> bool {
        let before = *time;
        yield_now();
        *time = now();
        let is_crowded = *time - before > EMPTY_YIELD;
        if is_crowded {
            let spell = self.next_spell(Stamp::of(before), Stamp::of(*time));
            // If it has changed, another waiter has reported the same stall.
            let _ = self
                .entry
                .compare_exchange(self.spell, spell, Relaxed, Relaxed);
        }
        is_crowded
    }

    fn next_spell(&self, found_at: Stamp, now: Stamp) -> u32 {
        let index = match found_at.micros_since(Stamp(self.spell & !INDEX)) {
            ..IN_A_ROW_MICROS => INDEX.min((self.spell & INDEX) + 1),
            _ => 0,
        };
        now.0.wrapping_add(SPELLS_MICROS[index as usize]) & !INDEX | index
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn spells_grow_while_findings_come_in_a_row_and_start_over_after_a_rest() {
        let (entry, mut time) = (&SPELLS[0], u32::MAX - 100_000);
        let mut crowding = Crowding { entry, spell: 0 };
        let rests = [0, 100, 100, 100, 100, IN_A_ROW_MICROS, 100];
        for (rest, index) in rests.into_iter().zip([0, 1, 2, 3, 3, 0, 1]) {
            time = time.wrapping_add(rest);
            crowding.spell = crowding.next_spell(Stamp(time), Stamp(time));
            let is_crowded = |step| crowding.is_crowded(Stamp(time.wrapping_add(10 + step * 1000)));
            let length = (0..).take_while(|&step| is_crowded(step)).count() as u32 * 1000;
            assert_eq!(length, SPELLS_MICROS[index]);
            time = time.wrapping_add(length + 10);
        }
    }
}
