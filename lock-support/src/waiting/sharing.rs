//! Finds out whether a waiter has its core to itself, by timing a yield.
//!
//! A yield that runs another thread has a price, so a thread that cannot afford more of them goes
//! without an answer for a while.

use super::clock::Stamp;
use super::usage::Usage;
use crate::sync::yield_now;
use core::cell::Cell;

/// The time between a waiter's yields. So a yield that takes longer has run another thread, even if
/// that one only spins too.
pub(super) const YIELD_MICROS: u32 = 3;
/// A yield that takes longer has cost more than sleeping would, as beside a thread that only computes.
const CHEAP_YIELD_MICROS: u32 = 500;
/// How many of its last eight yields may have run another thread, if a light user is to go on. After
/// such yields on Linux, a thread that the user wakes often preempts it in mid-burst. An interrupt looks
/// the same, and with a limit of one those stopped a thread that had its own core.
const MOST_SHARED: u32 = 2;
/// Some thirty time slices.
const MEMORY_MICROS: u32 = 100_000;

/// What a thread's last yield has shown.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Core {
    /// It has its core to itself.
    Own,
    /// Another thread ran.
    Shared,
    /// The same, and it has since left the core to the others for a while.
    GivenUp,
}

/// A thread's latest yields.
#[derive(Clone, Copy)]
struct Yields {
    ended_at: Stamp,
    /// A bit for each that ran another thread, the latest lowest.
    shared: u8,
    has_lost_a_slice: bool,
}

impl Yields {
    const NONE: Self = Self {
        ended_at: Stamp::NEVER,
        shared: 0,
        has_lost_a_slice: false,
    };

    fn and(self, micros: u32, ended_at: Stamp) -> Self {
        let is_shared = micros > YIELD_MICROS;
        // Or else a thread that has its core back would need a pause for each bit.
        let is_over = !is_shared && self.are_old(ended_at);
        Self {
            ended_at,
            shared: if is_over { 0 } else { self.shared << 1 } | u8::from(is_shared),
            has_lost_a_slice: micros > CHEAP_YIELD_MICROS,
        }
    }

    fn allow_another(self, is_light: bool, now: Stamp) -> bool {
        let are_dear = self.has_lost_a_slice || is_light && self.shared.count_ones() > MOST_SHARED;
        !are_dear || self.are_old(now)
    }

    fn are_old(self, now: Stamp) -> bool {
        now.micros_since(self.ended_at) >= MEMORY_MICROS
    }
}

crate::local! {
    static CORE: Cell<Core> = Cell::new(Core::Own);
}
crate::local! {
    static YIELDS: Cell<Yields> = Cell::new(Yields::NONE);
}

impl Core {
    #[inline]
    pub(crate) fn get() -> Self {
        CORE.get()
    }

    /// Yields, if the caller can afford to `now`, and returns when that ended.
    pub(super) fn probe(now: Stamp) -> Option<Stamp> {
        let yields = YIELDS.get();
        yields.allow_another(Usage::is_light(), now).then(|| {
            yield_now();
            let ended_at = Stamp::now();
            let yields = yields.and(ended_at.micros_since(now), ended_at);
            YIELDS.set(yields);
            CORE.set(match yields.shared & 1 {
                0 => Self::Own,
                _ => Self::Shared,
            });
            ended_at
        })
    }

    /// Says that the caller has slept for the sake of other threads.
    pub(crate) fn give_up() {
        if Self::get() == Self::Shared {
            CORE.set(Self::GivenUp);
        }
    }
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    use super::*;

    /// How many yields a thread makes that wants one each millisecond, if they take `micros` in turn.
    fn made_in_a_second(is_light: bool, micros: &[u32]) -> usize {
        let (mut yields, mut micros) = (Yields::NONE, micros.iter().cycle());
        let times = (0..1000).map(|millis| Stamp(u32::MAX - 300_000).plus(millis * 1000));
        let make = |&now: &Stamp| {
            let is_allowed = yields.allow_another(is_light, now);
            if is_allowed {
                yields = yields.and(*micros.next().unwrap(), now);
            }
            is_allowed
        };
        times.filter(make).count()
    }

    #[test]
    fn a_light_user_seldom_yields_on_a_shared_core_but_a_heavy_one_goes_on() {
        for micros in [[25].as_slice(), &[1, 25], &[3, 1, 9, 30, 25]] {
            assert!((10..=60).contains(&made_in_a_second(true, micros)));
            assert_eq!(made_in_a_second(false, micros), 1000);
        }
    }

    #[test]
    fn one_yield_shows_a_thread_that_it_has_its_core_back() {
        for dear in [[25; 3].as_slice(), &[25; 5], &[3000]] {
            let micros = [dear, &[1; 1000]].concat();
            let pauses = dear.len().saturating_sub(2).max(1);
            assert_eq!(made_in_a_second(true, &micros), 1000 - 99 * pauses);
        }
    }

    #[test]
    fn interrupts_stop_nobody_from_yielding() {
        let micros = [[1; 20].as_slice(), &[40, 2, 15]].concat();
        assert_eq!(made_in_a_second(true, &micros), 1000);
    }

    #[test]
    fn anyone_who_loses_a_time_slice_by_yielding_does_so_seldom() {
        for is_light in [false, true] {
            assert_eq!(made_in_a_second(is_light, &[3000]), 10);
        }
    }
}
