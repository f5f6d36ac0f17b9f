//! Tells a thread that uses a lock now and then from one that uses it all the time.
//!
//! Each thread keeps a *level* for each lock that it has had to wait for. Holds raise it by their
//! number, or by the time that they took if that is more, and pauses drain it. So a short burst after
//! a pause is *light*, and anything kept up is *heavy*. Time spent waiting for any lock is no pause.
//! The fast path only counts: the clock is read when the thread has to wait, or keeps another waiting.
//!
//! Two locks that a thread keeps waiting for may share a level, which makes it look heavier.

use super::bell::Bell;
use super::clock::Stamp;
use crate::sync::MODEL;
use core::cell::Cell;

/// The level after the longest light burst and one more hold. In the models, a thread is heavy from
/// its second hold.
const HEAVY: u32 = if MODEL { 1 } else { 33 };
/// This takes a quarter of a second to drain, so that a busy thread which has waited for a core
/// does not pass for a light one.
const HIGHEST: u32 = 8192;
/// A thread counts as busy with the lock through any shorter gap, and only what a longer one has
/// beyond this drains the level.
const SHORTEST_PAUSE_MICROS: u32 = 200;
/// Being busy with the lock for this long counts as a hold. So a thread that keeps it for a third of
/// the time is heavy. With twice as long, a few stalls make a thread with long holds look light.
const FILL_MICROS: u32 = 16;
/// A pause makes up for one hold in this time.
const DRAIN_MICROS: u32 = 32;
/// Visits that come quicker than this cost less than the context switch of a convoy would.
const BRISK_MICROS: u32 = 30;

#[derive(Clone, Copy)]
struct Reading {
    at: Stamp,
    holds: u32,
    level: u16,
    /// How long its holds seem to be.
    hold_micros: u16,
    /// How many holds it has lately made in [`BRISK_MICROS`].
    stride: u8,
    /// Whether the thread got the lock at that time. Until it counts that hold, it still has it.
    began_a_hold: bool,
    /// Whether the reading timed a hold that has yet to be counted.
    timed_a_hold: bool,
}

impl Reading {
    const FIRST: Self = Self {
        at: Stamp::NEVER,
        holds: 0,
        level: 0,
        hold_micros: 0,
        stride: 0,
        began_a_hold: false,
        timed_a_hold: false,
    };

    fn next(self, at: Stamp, holds: u32) -> Self {
        let (new, gap) = (holds.wrapping_sub(self.holds), at.micros_since(self.at));
        let is_one_hold = self.began_a_hold && new == 0;
        let (busy, hold_micros) = match gap {
            _ if is_one_hold => (gap, gap.try_into().unwrap_or(u16::MAX)),
            ..SHORTEST_PAUSE_MICROS => (gap, self.hold_micros),
            // The length is only a guess here, and must not outlast a change of habits.
            _ => {
                let untimed = new.saturating_sub(self.timed_a_hold.into());
                let guess = untimed.saturating_mul(self.hold_micros.into());
                (gap.min(guess), self.hold_micros / 2)
            }
        };
        let raised = new
            .max(busy / FILL_MICROS)
            .saturating_add(self.level.into());
        let drained = (gap - busy).saturating_sub(SHORTEST_PAUSE_MICROS) / DRAIN_MICROS;
        Self {
            at,
            holds,
            level: raised.min(HIGHEST).saturating_sub(drained) as u16,
            hold_micros,
            began_a_hold: false,
            timed_a_hold: is_one_hold,
            stride: match new {
                0 => self.stride,
                _ => (new.saturating_mul(BRISK_MICROS) / gap.saturating_add(1)).min(255) as u8,
            },
        }
    }

    fn usage_since(self, last: Self) -> Usage {
        if u32::from(self.level) < HEAVY {
            Usage::Light
        } else if self.stride != 0 && self.at.micros_since(last.at) < BRISK_MICROS {
            Usage::Hammering
        } else {
            Usage::Heavy
        }
    }
}

struct Record {
    /// The lock that was read last, whose holds alone are counted.
    lock: Cell<u32>,
    holds: Cell<u32>,
    last: Cell<Reading>,
}

crate::local! {
    static RECORDS: [Record; if MODEL { 1 } else { 64 }] =
        [const { Record { lock: Cell::new(0), holds: Cell::new(0), last: Cell::new(Reading::FIRST) } }; _];
}

/// A thread's own time, which stands still while it waits.
#[derive(Clone, Copy)]
struct Clock {
    read_at: Stamp,
    waited: u32,
}

crate::local! {
    static CLOCK: Cell<Clock> = Cell::new(Clock { read_at: Stamp::NEVER, waited: 0 });
}

impl Record {
    /// The models have one record for all locks.
    #[inline(always)]
    fn is_for(&self, bell: Bell) -> bool {
        MODEL || self.lock.get() == bell.address() as u32
    }
}

/// Runs `f` on the caller's record for `bell`. Only a model can find it gone.
#[inline(always)]
fn with_record<T>(bell: Bell, f: impl FnOnce(&Record) -> T) -> Option<T> {
    RECORDS.try_with(|records| f(bell.entry(records))).ok()
}

/// How the calling thread has been using a lock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Usage {
    Light,
    Heavy,
    /// Heavy, in quick succession, and straight back from its last hold.
    Hammering,
}

impl Usage {
    #[inline(always)]
    pub(crate) fn count_hold(bell: Bell) {
        with_record(bell, |record| {
            if record.is_for(bell) {
                record.holds.update(|holds| holds.wrapping_add(1));
            }
        });
    }

    /// The caller's count of holds, if it has waited for this lock.
    #[inline(always)]
    pub(crate) fn holds(bell: Bell) -> Option<u32> {
        with_record(bell, |record| {
            record.is_for(bell).then(|| record.holds.get())
        })?
    }

    /// Brings the caller's record for `bell` up to `now`.
    pub(crate) fn read(bell: Bell, now: Stamp) -> Self {
        let waited = CLOCK.get().waited;
        CLOCK.set(Clock {
            read_at: now,
            waited,
        });
        let now = Stamp(now.0.wrapping_sub(waited));
        let read = |record: &Record| {
            let (mut last, is_back) = (record.last.get(), record.is_for(bell));
            last.began_a_hold &= is_back;
            let reading = last.next(now, record.holds.get());
            record.lock.set(bell.address() as u32);
            record.last.set(reading);
            reading.usage_since(if is_back { last } else { Reading::FIRST })
        };
        with_record(bell, read).unwrap_or(Self::Light)
    }

    /// For a holder that keeps others waiting: whether it should [`read`](Self::read) now. That is
    /// so every few tens of microseconds, or long holds could add up to what looks like a pause.
    #[inline]
    pub(crate) fn is_out_of_date(bell: Bell) -> bool {
        let is_due = |record: &Record| {
            let last = record.last.get();
            let holds = record.holds.get().wrapping_sub(last.holds);
            !record.is_for(bell) || holds >= last.stride.into()
        };
        MODEL || with_record(bell, is_due).unwrap_or(true)
    }

    /// Counts a sleep at `distance` from the lock as several holds if that is very far. Otherwise a
    /// convoy of hundreds would take seconds to show who keeps it going.
    pub(crate) fn slept_at(bell: Bell, distance: u32) {
        with_record(bell, |record| {
            let mut last = record.last.get();
            last.level = (u32::from(last.level) + distance / 8).min(HIGHEST) as u16;
            record.last.set(last);
        });
    }

    /// [`waited_until`](Self::waited_until), for a wait that has ended with the lock.
    pub(crate) fn served_at(bell: Bell, now: Stamp) {
        Self::waited_until(now);
        with_record(bell, |record| {
            record.last.update(|last| Reading {
                began_a_hold: true,
                ..last
            });
        });
    }

    /// Says that the time from the caller's last reading until `now` was spent waiting.
    pub(crate) fn waited_until(now: Stamp) {
        let Clock { read_at, waited } = CLOCK.get();
        CLOCK.set(Clock {
            read_at: now,
            waited: waited.wrapping_add(now.micros_since(read_at)),
        });
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// The usage after each of `steps`, which are so many microseconds with so many holds in them.
    fn usages(steps: impl IntoIterator<Item = (u32, u32)>) -> impl Iterator<Item = Usage> {
        // Both counters wrap on the way.
        let start = Reading {
            at: Stamp(u32::MAX - 500),
            holds: u32::MAX - 20,
            ..Reading::FIRST
        };
        steps.into_iter().scan(start, |last, (micros, holds)| {
            let at = Stamp(last.at.0.wrapping_add(micros));
            let next = last.next(at, last.holds.wrapping_add(holds));
            Some(next.usage_since(core::mem::replace(last, next)))
        })
    }

    #[test]
    fn bursts_between_pauses_stay_light_however_they_are_read() {
        let every_hold = [[(1000, 1)].as_slice(), &[(1, 1); 9]].concat().repeat(50);
        for steps in [every_hold, [(1000, 10)].repeat(50), [(7000, 70)].repeat(50)] {
            assert!(usages(steps).all(|usage| usage == Usage::Light));
        }
    }

    #[test]
    fn long_holds_back_to_back_are_heavy_but_not_hammering() {
        for hold in [BRISK_MICROS, 50, 100] {
            assert_eq!(usages([(hold, 1); 40]).last(), Some(Usage::Heavy));
        }
    }

    #[test]
    fn a_long_hold_counts_by_its_length_and_a_long_rest_clears_any_count() {
        let served = Reading {
            began_a_hold: true,
            ..Reading::FIRST
        };
        let usage = |micros, holds| served.next(Stamp(micros), holds).usage_since(served);
        assert_eq!(usage(20, 0), Usage::Light);
        assert_eq!(usage(2000, 0), Usage::Heavy);
        assert_eq!(usage(2000, 1), Usage::Light);
        assert_eq!(usage(300_000, 1 << 30), Usage::Light);
    }

    #[test]
    fn long_holds_that_nobody_waits_for_are_no_pause_until_the_thread_really_rests() {
        for hold in [50, 500, 5000] {
            let served = Reading {
                began_a_hold: true,
                ..Reading::FIRST
            };
            let mut last = served.next(Stamp(hold), 0);
            let mut step = |holds: u32| {
                let next = last.next(Stamp(last.at.0 + 20 * hold), last.holds + holds);
                next.usage_since(core::mem::replace(&mut last, next))
            };
            assert!((0..4).all(|_| step(20) == Usage::Heavy));
            assert_eq!((0..100).map(|_| step(1)).last(), Some(Usage::Light));
        }
    }

    #[test]
    fn a_thread_that_is_busy_for_a_quarter_of_the_time_stays_light() {
        let mut last = Reading::FIRST;
        for _ in 0..100 {
            let arrived = last.next(Stamp(last.at.0 + 1000), last.holds + 1);
            let served = Reading {
                began_a_hold: true,
                ..arrived
            };
            last = served.next(Stamp(served.at.0 + 330), served.holds);
            assert_eq!(last.usage_since(served), Usage::Light);
        }
        let burst = [[(1000, 1)].as_slice(), &[(15, 1); 19]].concat();
        assert!(usages(burst.repeat(50)).all(|usage| usage == Usage::Light));
    }

    #[test]
    fn holds_of_locks_that_a_thread_has_not_waited_for_do_not_count() {
        let (shared, now) = (Bell::at(1 << 20), Stamp(1 << 30));
        Usage::read(shared, now);
        (0..100_000).for_each(|private| Usage::count_hold(Bell::at(private * 8)));
        assert_eq!(Usage::read(shared, now), Usage::Light);
        (0..100).for_each(|_| Usage::count_hold(shared));
        assert_eq!(Usage::read(shared, now), Usage::Hammering);
    }

    #[test]
    fn waiting_for_one_lock_is_no_pause_from_another() {
        let (outer, inner, start) = (Bell::at(8), Bell::at(16), 1 << 30);
        Usage::read(outer, Stamp(start));
        (0..100).for_each(|_| Usage::count_hold(outer));
        Usage::read(inner, Stamp(start + 5));
        Usage::waited_until(Stamp(start + 50_000));
        assert_eq!(Usage::read(outer, Stamp(start + 50_005)), Usage::Hammering);
    }

    #[test]
    fn only_a_thread_that_is_straight_back_hammers_and_a_pause_makes_it_light() {
        let steps = [(10, 1000), (3000, 90_000), (1, 0), (100, 0), (300_000, 0)];
        let expected = [
            Usage::Hammering,
            Usage::Heavy,
            Usage::Hammering,
            Usage::Heavy,
            Usage::Light,
        ];
        assert!(usages(steps).eq(expected));
    }
}
