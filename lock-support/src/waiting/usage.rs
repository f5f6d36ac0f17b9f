//! Tells a thread that takes locks now and then from one that takes them all the time.
//!
//! Being busy with contended locks raises a thread's *level* by the time that it takes, and pauses
//! drain it. So a short burst after a pause is *light*, and anything kept up is *heavy*. Only slow
//! paths report here, so fast paths count nothing, and one record serves for all locks.

use super::clock::Stamp;
use crate::sync::MODEL;
use core::cell::Cell;

/// A thread counts as busy through any shorter gap between two reports. What a longer one has beyond
/// this is a pause, half of which drains the level.
const PAUSE_MICROS: u32 = 200;
/// In the models a thread is light for its first wait.
const HEAVY_MICROS: u32 = if MODEL { LEAST_COST_MICROS } else { 512 } + 1;
/// This takes 64 ms to drain, so that a busy thread which has waited for a core does not pass for a
/// light one.
const HIGHEST_MICROS: u32 = 32_000;
/// What a wait costs at least, so that a burst of 32 is light.
const LEAST_COST_MICROS: u32 = 16;
/// It also costs this fraction of its length. Otherwise a queue of hundreds would take seconds to
/// show who keeps it going.
const WAITING_DIVISOR: u32 = 16;
/// In a convoy it costs half of its length, since that ends only once most of its threads count as
/// heavy. But no more than this, as the rest of the wait may have gone on a long hold.
const MOST_CONVOY_MICROS: u32 = 256;
/// Visits that come quicker than this cost less than the context switch of a convoy would.
const BRISK_MICROS: u32 = 30;

#[derive(Clone, Copy)]
struct Record {
    reported_at: Stamp,
    level: u32,
    /// The time since it last came for a lock, less what it spent waiting.
    lap: u32,
}

impl Record {
    const FIRST: Self = Self {
        reported_at: Stamp::NEVER,
        level: 0,
        lap: 0,
    };

    fn raised(self, micros: u32, now: Stamp) -> Self {
        Self {
            reported_at: now,
            level: HIGHEST_MICROS.min(self.level.saturating_add(micros)),
            ..self
        }
    }

    /// Accounts for the time until `now`, and for `least` if that is more.
    fn advanced(mut self, least: u32, now: Stamp) -> Self {
        let gap = now.micros_since(self.reported_at);
        self.lap = self.lap.saturating_add(gap);
        let Some(pause) = gap.checked_sub(PAUSE_MICROS) else {
            return self.raised(gap.max(least), now);
        };
        self.level = self.level.saturating_sub(pause / 2);
        self.raised(least, now)
    }

    fn arriving(self, now: Stamp) -> (Self, Usage) {
        let next = self.advanced(LEAST_COST_MICROS, now);
        let usage = match (next.level, next.lap) {
            (..HEAVY_MICROS, _) => Usage::Light,
            (_, ..BRISK_MICROS) => Usage::Hammering,
            _ => Usage::Heavy,
        };
        (Self { lap: 0, ..next }, usage)
    }
}

crate::local! {
    static RECORD: Cell<Record> = Cell::new(Record::FIRST);
}
crate::local! {
    /// The lock that the thread got when it last reported, if it has it still, or else zero.
    static HOLDING: Cell<usize> = Cell::new(0);
}
crate::local! {
    /// How many calls of [`Usage::is_out_of_date`] are left until the next says yes, and how many
    /// there were to begin with.
    static COUNTDOWN: Cell<(u8, u8)> = Cell::new((0, 0));
}

/// How the calling thread has been using locks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Usage {
    /// Now and then.
    Light,
    /// All the time.
    Heavy,
    /// Heavy, with short holds in quick succession.
    Hammering,
}

impl Usage {
    /// Reports that the caller has come for a contended lock.
    pub fn arrive(now: Stamp) -> Self {
        let (record, usage) = RECORD.get().arriving(now);
        Self::report(record);
        usage
    }

    /// Whether the caller was a light user when it last reported.
    pub(super) fn is_light() -> bool {
        RECORD.get().level < HEAVY_MICROS
    }

    /// Reports that the caller is busy with a lock, at no extra cost.
    pub fn note(now: Stamp) {
        Self::report(RECORD.get().advanced(0, now));
    }

    /// Reports that the caller waits for a lock. It may have begun a while ago without a reading of
    /// the clock, and that time must not pass for a part of its next lap.
    pub(crate) fn begin_wait(now: Stamp) {
        let record = RECORD.get().advanced(0, now);
        Self::report(Record { lap: 0, ..record });
    }

    /// Reports that the caller has been waiting since its last report.
    pub fn end_wait(now: Stamp) {
        Self::charge(0, now);
    }

    /// [`end_wait`](Self::end_wait) for a wait that went on waking others, not on their holds.
    pub(crate) fn end_convoy(now: Stamp) {
        Self::charge(MOST_CONVOY_MICROS, now);
    }

    fn charge(most_for_convoy: u32, now: Stamp) {
        let record = RECORD.get();
        let length = now.micros_since(record.reported_at);
        let cost = (length / 2)
            .min(most_for_convoy)
            .max(length / WAITING_DIVISOR);
        RECORD.set(record.raised(cost, now));
    }

    /// Times a hold of `lock` from the last report. Its release must call `release`,
    /// [`end_hold`](Self::end_hold) or [`forget_hold`](Self::forget_hold).
    pub fn time_hold(lock: usize) {
        HOLDING.set(lock);
    }

    /// Ends the timing of a hold, for a release that does not read the clock.
    #[inline]
    pub fn forget_hold() {
        HOLDING.set(0);
    }

    /// Reports a release of `lock` if the hold was being timed.
    pub fn end_hold(lock: usize) {
        if HOLDING.get() == lock {
            Self::release(lock, Stamp::now());
        }
    }

    /// Reports a release of `lock`, and returns the length of the hold as far as that is known.
    pub(crate) fn release(lock: usize, now: Stamp) -> Hold {
        let record = RECORD.get();
        let gap = now.micros_since(record.reported_at);
        let is_timed = HOLDING.get() == lock;
        Self::report(match is_timed {
            true => Record {
                lap: record.lap.saturating_add(gap),
                ..record.raised(gap, now)
            },
            false => record.advanced(0, now),
        });
        match gap {
            _ if gap < super::spin::SPIN_MICROS => Hold::Short(gap),
            _ if is_timed => Hold::Long,
            _ => Hold::Unknown,
        }
    }

    /// For a thread that gets a contended lock without waiting: whether it should report. Reading the
    /// clock takes as long as a short hold, so this is true about once in [`BRISK_MICROS`] / 2.
    #[inline]
    pub(crate) fn is_out_of_date() -> bool {
        let (left, stride) = COUNTDOWN.get();
        COUNTDOWN.set((left.saturating_sub(1), stride));
        left == 0
    }

    fn report(record: Record) {
        const LONGEST_STRIDE: u8 = if MODEL { 0 } else { 127 };

        let gap = record.reported_at.micros_since(RECORD.get().reported_at);
        let stride = match (COUNTDOWN.get(), gap) {
            (_, BRISK_MICROS..) => 0,
            ((0, stride), _) if gap < BRISK_MICROS / 4 => (2 * stride + 1) & LONGEST_STRIDE,
            ((_, stride), _) => stride,
        };
        COUNTDOWN.set((stride, stride));
        RECORD.set(record);
        Self::forget_hold();
    }
}

/// Whether a waiter could have spun through a hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Hold {
    /// It could: the hold took so many microseconds at most.
    Short(u32),
    Long,
    Unknown,
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    use super::*;

    /// The usage at each arrival, after so many microseconds. The clock wraps on the way.
    fn usages(gaps: impl IntoIterator<Item = u32>) -> impl Iterator<Item = Usage> {
        let start = Record::FIRST.raised(0, Stamp(u32::MAX - 500));
        gaps.into_iter().scan(start, |record, gap| {
            let usage;
            (*record, usage) = record.arriving(record.reported_at.plus(gap));
            Some(usage)
        })
    }

    #[test]
    fn bursts_between_pauses_stay_light() {
        for burst in [
            [1000, 1].as_slice(),
            &[1000, 150, 150],
            &[[1000].as_slice(), &[1; 20]].concat(),
        ] {
            assert!(usages(burst.repeat(50)).all(|usage| usage == Usage::Light));
        }
    }

    #[test]
    fn only_short_holds_in_quick_succession_hammer() {
        assert_eq!(usages([1; 32]).last(), Some(Usage::Light));
        assert_eq!(usages([1; 33]).last(), Some(Usage::Hammering));
        assert_eq!(usages([BRISK_MICROS; 33]).last(), Some(Usage::Heavy));
    }

    #[test]
    fn a_time_slice_does_not_make_a_busy_thread_light_but_a_rest_does() {
        let after = |gap| usages([10; 4000].into_iter().chain([gap])).last();
        assert_eq!(after(12_000), Some(Usage::Heavy));
        assert_eq!(after(70_000), Some(Usage::Light));
    }

    /// Ten waits of 300 µs and a pause of 1 ms, over and over.
    #[test]
    fn bursts_become_heavy_in_a_convoy_but_not_behind_holds() {
        let ends: [(fn(Stamp), _); 2] = [
            (Usage::end_wait, Usage::Light),
            (Usage::end_convoy, Usage::Hammering),
        ];
        for (end, usage) in ends {
            RECORD.set(Record::FIRST);
            let mut now = Stamp(0);
            let visit = |visits| {
                now = now.plus(if visits % 10 == 0 { 1000 } else { 1 });
                let usage = Usage::arrive(now);
                now = now.plus(300);
                end(now);
                usage
            };
            assert_eq!(
                (0..100).map(visit).fold(None, |_, last| Some(last)),
                Some(usage)
            );
        }
    }

    #[test]
    fn one_wait_that_ends_in_a_convoy_leaves_a_thread_light() {
        Usage::arrive(Stamp(0));
        Usage::end_convoy(Stamp(3000));
        assert_eq!(Usage::arrive(Stamp(3001)), Usage::Light);
    }

    #[test]
    fn a_long_hold_is_no_pause_if_it_was_timed() {
        for (is_timed, hold, usage) in [
            (true, Hold::Long, Usage::Heavy),
            (false, Hold::Unknown, Usage::Light),
        ] {
            RECORD.set(Record::FIRST.raised(0, Stamp(0)));
            Usage::time_hold(if is_timed { 8 } else { 16 });
            assert_eq!(Usage::release(8, Stamp(2000)), hold);
            assert_eq!(Usage::arrive(Stamp(2001)), usage);
        }
    }
}
