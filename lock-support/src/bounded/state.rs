//! The lock's state: sixteen bits that change atomically, and above them sixteen of advice.
//!
//! Exclusion depends on `HELD` and on the bits of `KEPT` alone.
//!
//! | `HELD` | `KEPT`      | Who may take it                                                    |
//! |--------|-------------|--------------------------------------------------------------------|
//! | no     |             | anyone                                                             |
//! | yes    | none        | nobody: a thread has it                                            |
//! | yes    | `FOR_LIGHT` | light users; anyone after [`LAPSE`]                                |
//! | yes    | `FOR_HEAD`  | the head; light users unless `HEAD_IS_NEXT`; anyone after [`LAPSE`] |
//! | yes    | both        | the head: this is a fair unlock                                    |

use crate::waiting::clock::Stamp;
use std::time::Duration;

/// The lock is held, or kept for a waiter.
pub const HELD: u32 = 1;
/// The release of this hold will be a compare-and-swap. Only a holder changes it.
pub const EXACT: u32 = 1 << 1;
/// A condition variable has been used with the lock, which keeps it `EXACT` for good.
pub const CONDVAR: u32 = 1 << 2;

pub(super) const FOR_LIGHT: u32 = 1 << 3;
pub(super) const FOR_HEAD: u32 = 1 << 4;
pub(super) const KEPT: u32 = FOR_LIGHT | FOR_HEAD;
/// A sleeper has set a timer for the lapse of what is kept.
pub(super) const WATCHED: u32 = 1 << 5;

/// A light user is awake, and asks for the next release.
pub(super) const LIGHT_CLAIMS: u32 = 1 << 6;
/// The head asks for it.
pub(super) const HEAD_CLAIMS: u32 = 1 << 7;
/// The head goes before light users, once it has claimed. One of them has had a turn since the last
/// head, or the head has woken up and lost.
pub(super) const HEAD_IS_NEXT: u32 = 1 << 8;
/// There is a head, asleep or awake.
pub(super) const HEAD: u32 = 1 << 9;

/// The three queues, as the bits which say that they may have sleepers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Queue {
    /// The head alone, which thereby keeps its place when it wakes in vain.
    Head = 1 << 10,
    /// Light users and notified threads.
    Front = 1 << 11,
    /// Heavy users.
    Back = 1 << 12,
}

pub(super) const FOLLOWERS: u32 = Queue::Front as u32 | Queue::Back as u32;
pub(super) const SLEEPERS: u32 = Queue::Head as u32 | FOLLOWERS;
/// Any sign of a waiter.
pub const WAITERS: u32 = SLEEPERS | HEAD | LIGHT_CLAIMS;

/// Counts the heads, so that one which has lost its place can tell.
const TERM: u32 = 0b11 << 13;

/// How long holds have lately been. It is not zero in a lock with any bit but `HELD`.
const PACE: u32 = 0b111 << 16;
/// The tick at which the lock was kept.
pub const KEPT_AT: u32 = 0b1_1111 << 19;
/// The tick until which the head's side waits, whoever is in it.
const DUE_AT: u32 = 0b1111_1111 << 24;

const TICK_MICROS: u32 = 128;
/// How far ahead `DUE_AT` can be. Any other value is in the past.
pub(super) const HORIZON_MICROS: u32 = 1024;
/// Several times what it takes to wake an idle virtual core.
const LAPSE_TICKS: u32 = 3;
/// How long the lock is kept for a waiter that does not come.
pub const LAPSE: Duration = Duration::from_micros((LAPSE_TICKS * TICK_MICROS) as u64);

/// Whether holds have lately been short enough to spin through.
#[derive(Clone, Copy)]
pub(super) enum Pace {
    Brisk = 1,
    /// Releases that find no waiter count this down, and the values between mean the same.
    Slow = 6,
}

/// The state of a bounded lock. Bit 15 is unused.
#[derive(Clone, Copy, PartialEq)]
pub struct State(pub u32);

impl State {
    /// Whether any of `bits` is up.
    #[inline]
    pub fn any(self, bits: u32) -> bool {
        self.0 & bits != 0
    }

    pub(super) fn has(self, queue: Queue) -> bool {
        self.any(queue as u32)
    }

    pub(super) fn with(self, bits: u32) -> Self {
        Self(self.0 | bits)
    }

    pub(super) fn without(self, bits: u32) -> Self {
        Self(self.0 & !bits)
    }

    #[inline]
    fn get(self, field: u32) -> u32 {
        (self.0 & field) >> field.trailing_zeros()
    }

    /// Sets `field` to as much of `value` as fits.
    fn set(self, field: u32, value: u32) -> Self {
        (self.without(field)).with(value << field.trailing_zeros() & field)
    }

    /// The upper half, for a lock with any sign of waiters. It is not zero.
    pub(super) fn advice(self) -> u16 {
        (self.set(PACE, self.get(PACE).max(Pace::Brisk as u32)).0 >> 16) as u16
    }

    /// Whether holds have lately outlasted a spin.
    #[inline]
    pub fn is_slow(self) -> bool {
        self.get(PACE) > Pace::Brisk as u32
    }

    pub(super) fn paced(self, pace: Pace) -> Self {
        self.set(PACE, pace as u32)
    }

    pub(super) fn cooled(self) -> Self {
        self.set(PACE, self.get(PACE).saturating_sub(1))
    }

    /// Keeps the lock for `whom`, which uses up their claim.
    pub(super) fn kept(self, whom: u32, now: Stamp) -> Self {
        let state = match whom {
            FOR_LIGHT => self.without(LIGHT_CLAIMS).with(HEAD_IS_NEXT),
            _ => self.without(HEAD_CLAIMS),
        };
        state.with(whom).stamped(now)
    }

    /// Starts the time after which what is kept lapses.
    pub fn stamped(self, now: Stamp) -> Self {
        self.set(KEPT_AT, now.0 / TICK_MICROS)
    }

    pub(super) fn can_lapse(self) -> bool {
        matches!(self.0 & KEPT, FOR_LIGHT | FOR_HEAD)
    }

    /// Whether that time is over. The count of ticks wraps every 4 ms, so for a tenth of the time
    /// this errs on the side of the absent waiter.
    pub fn has_lapsed(self) -> bool {
        self.has_lapsed_at(Stamp::now())
    }

    fn has_lapsed_at(self, now: Stamp) -> bool {
        let age = (now.0 / TICK_MICROS).wrapping_sub(self.get(KEPT_AT));
        Self(0).set(KEPT_AT, age).get(KEPT_AT) >= LAPSE_TICKS
    }

    /// What a thread makes of the state by taking the lock, if it may as a `light` user or as the
    /// `head`.
    #[inline]
    pub(super) fn taken(self, light: bool, head: bool) -> Option<Self> {
        let state = match self.0 & KEPT {
            0 if self.any(HELD) => return None,
            0 => self,
            FOR_LIGHT if light || self.has_lapsed() => self,
            FOR_HEAD | KEPT if head => self,
            FOR_HEAD if self.has_lapsed() => self.headless(),
            // The head is still waking up, and gets the next release.
            FOR_HEAD if light && !self.any(HEAD_IS_NEXT) => self.with(HEAD_CLAIMS),
            _ => return None,
        };
        Some(state.without(KEPT | WATCHED).with(HELD))
    }

    /// What a thread that has not waited makes of the state by taking the lock, if it may.
    #[inline]
    pub fn barged(self) -> Option<Self> {
        self.taken(false, false)
    }

    /// Makes way for a new head.
    pub(super) fn appointing(self) -> Self {
        (self.without(HEAD_CLAIMS).with(HEAD)).set(TERM, self.term() + 1)
    }

    pub(super) fn term(self) -> u32 {
        self.get(TERM)
    }

    pub(super) fn headless(self) -> Self {
        self.without(HEAD | HEAD_CLAIMS | HEAD_IS_NEXT)
    }

    /// Whether a head has left its time in the advice, and no sign in the bits.
    pub(super) fn may_be_wiped(self) -> bool {
        !self.any(EXACT | HEAD) && self.any(DUE_AT)
    }

    /// How long the head's side has yet to wait.
    pub(super) fn micros_until_due(self, now: Stamp) -> u32 {
        let ticks = self.get(DUE_AT).wrapping_sub(now.0 / TICK_MICROS);
        let micros = Self(0).set(DUE_AT, ticks).get(DUE_AT) * TICK_MICROS;
        if micros > HORIZON_MICROS { 0 } else { micros }
    }

    /// Has the head's side wait for `micros`, or until the horizon.
    pub(super) fn due_in(self, micros: u32, now: Stamp) -> Self {
        self.set(DUE_AT, now.plus(micros.min(HORIZON_MICROS)).0 / TICK_MICROS)
    }
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    use super::*;

    #[test]
    fn a_watcher_sees_the_lapse_at_its_first_timer_or_else_at_its_second() {
        let lapse = LAPSE.as_micros() as u32;
        for (start, first) in (0..).step_by(37).zip((lapse..20_000).step_by(7)) {
            let state = State(0).stamped(Stamp(start));
            let sees = |age| state.has_lapsed_at(Stamp(start + age));
            assert!(sees(lapse + first % 900));
            assert!(sees(first) || sees(first + lapse));
        }
    }

    #[test]
    fn the_heads_side_is_due_on_time_across_every_wrap() {
        for start in (0..70_000).step_by(101).chain([u32::MAX - 300]).map(Stamp) {
            let state = State(0).due_in(600, start);
            assert_ne!(state.micros_until_due(start.plus(600 - TICK_MICROS)), 0);
            for late in [600, 2000, 30_000] {
                assert_eq!(state.micros_until_due(start.plus(late)), 0);
            }
        }
    }
}
