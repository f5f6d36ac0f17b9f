//! Whether a lock's waiters are short of cores.
//!
//! No system says cheaply which cores are to be had, but a yield finds out:
//!
//! | The yield takes | So the core is wanted by              | The lock is | Its waiters           |
//! |-----------------|---------------------------------------|-------------|-----------------------|
//! | no time         | nobody                                | roomy       | spin                  |
//! | microseconds    | other threads that wait for locks     | crowded     | yield at once         |
//! | a time slice    | a thread that keeps it while it can   | contested   | sleep at once         |
//!
//! An interrupt or a busy host makes a yield slow too, and sleeping would only add a slow wake-up to
//! that. So where the system counts context switches, a slow yield without one finds nothing.
//!
//! A finding holds for a spell, and for a longer one each time that the next says the same. This is
//! only advice: locks share entries by hash, and the accesses are `Relaxed`.

use super::bell::Bell;
use super::clock::Stamp;
use crate::sync::{AtomicU32, MODEL, now, preemptions, yield_now};
use core::cell::Cell;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// The spell after each number of findings in a row. One alone is forgiven.
const SPELLS_MICROS: [u32; 4] = [0, 4_000, 32_000, 256_000];
const INDEX: u32 = SPELLS_MICROS.len() as u32 - 1;
/// A finding this soon after a spell counts as the next in a row: two or three time slices.
const IN_A_ROW_MICROS: u32 = 10_000;

/// A yield that takes longer may have run another thread.
const EMPTY_YIELD_MICROS: u32 = 5;
/// One that takes longer than this has cost more than a wake-up would.
const CHEAP_YIELD_MICROS: u32 = 500;

/// The spells of being crowded and of being contested.
static SPELLS: [[AtomicU32; 2]; if MODEL { 1 } else { 256 }] =
    [const { [const { AtomicU32::new(0) }; 2] }; _];

/// When a spell ends, with its index in the lowest bits.
#[derive(Clone, Copy)]
struct Spell(u32);

impl Spell {
    fn covers(self, now: Stamp) -> bool {
        // Anything greater is a time in the past.
        Stamp(self.0).micros_since(now) < SPELLS_MICROS[(self.0 & INDEX) as usize] + INDEX
    }

    /// The spell after a finding by a yield from `start` to `end`.
    fn next(self, start: Stamp, end: Stamp) -> Self {
        let index = match start.micros_since(Stamp(self.0 & !INDEX)) {
            ..IN_A_ROW_MICROS => INDEX.min((self.0 & INDEX) + 1),
            _ => 0,
        };
        Self(end.0.wrapping_add(SPELLS_MICROS[index as usize]) & !INDEX | index)
    }
}

/// How hard cores are to come by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Crowding {
    Roomy,
    Crowded,
    Contested,
}

impl Crowding {
    /// What yields have lately found for the lock with `bell`.
    pub(crate) fn of(bell: Bell, now: Stamp) -> Self {
        let holds = |spell: &AtomicU32| !MODEL && Spell(spell.load(Relaxed)).covers(now);
        match bell.entry(&SPELLS) {
            [_, contested] if holds(contested) => Self::Contested,
            [crowded, _] if holds(crowded) => Self::Crowded,
            _ => Self::Roomy,
        }
    }

    /// Yields, and records and returns what that finds. It moves `time`, the present, along.
    pub(crate) fn probe(bell: Bell, time: &mut Instant) -> Self {
        let start = Stamp::of(*time);
        yield_now();
        *time = now();
        let end = Stamp::of(*time);
        let (found, spell) = match (end.micros_since(start), bell.entry(&SPELLS)) {
            (..=EMPTY_YIELD_MICROS, _) => return Self::Roomy,
            _ if !was_preempted() => return Self::Roomy,
            (..=CHEAP_YIELD_MICROS, [crowded, _]) => (Self::Crowded, crowded),
            (_, [_, contested]) => (Self::Contested, contested),
        };
        record(spell, start, end);
        found
    }

    /// Records that from `start` to `end` a waiter would have done better to sleep than to yield.
    pub(crate) fn note_contest(bell: Bell, start: Stamp, end: Stamp) {
        if !MODEL {
            record(&bell.entry(&SPELLS)[1], start, end);
        }
    }
}

/// Whether the caller may have lost its core since it last asked.
fn was_preempted() -> bool {
    crate::local! {
        static SEEN: Cell<u32> = Cell::new(0);
    }
    /// Some sandboxes always answer zero. It is only advice, so it is `Relaxed`.
    static IS_COUNTED: AtomicBool = AtomicBool::new(false);

    let count = preemptions();
    if count != 0 && !IS_COUNTED.load(Relaxed) {
        IS_COUNTED.store(true, Relaxed);
    }
    SEEN.with(|seen| seen.replace(count)) != count || !IS_COUNTED.load(Relaxed)
}

fn record(entry: &AtomicU32, start: Stamp, end: Stamp) {
    let spell = Spell(entry.load(Relaxed));
    // A spell that ends later than `start` is in force, or is another waiter's for the same stall.
    if Stamp(spell.0).micros_since(start) > 2 * SPELLS_MICROS[INDEX as usize] {
        entry.store(spell.next(start, end).0, Relaxed);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn spells_grow_while_findings_come_in_a_row_and_start_over_after_a_rest() {
        let (mut spell, mut time) = (Spell(0), u32::MAX - 100_000);
        let rests = [0, 100, 100, 100, 100, IN_A_ROW_MICROS, 100];
        for (rest, index) in rests.into_iter().zip([0, 1, 2, 3, 3, 0, 1]) {
            time = time.wrapping_add(rest);
            spell = spell.next(Stamp(time), Stamp(time));
            let is_crowded = |step: u32| spell.covers(Stamp(time.wrapping_add(10 + step * 1000)));
            let length = (0..).take_while(|&step| is_crowded(step)).count() as u32 * 1000;
            assert_eq!(length, SPELLS_MICROS[index]);
            time = time.wrapping_add(length + 10);
        }
    }
}
