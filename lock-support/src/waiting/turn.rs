//! Waiting for a lock that will be handed over, where any delay in noticing is time that it stands
//! idle.
//!
//! The aim is to be awake when the turn comes, and asleep for most of a long wait. So a waiter
//! spins and watches its queue, until one of two things happens:
//!
//! - **The queue moves, but its turn is far off.** It sleeps, and asks to be woken as many releases
//!   early as a wake-up takes at that pace. A convoy of sleepers thereby speeds itself up until
//!   they all spin again.
//! - **The queue stalls.** Either the hold is long, or the thread that it waits for has no core. It
//!   yields to [find out](super::crowding), and sleeps after [`LONGEST_STALL`], or at once if it is
//!   far back or yields are dear.

use super::bell::{Bell, Call, Crossing, Slept};
use super::clock::{Stamp, earlier, has_passed};
use super::crowding::Crowding;
use super::spin::{BRIEFLY, POLLS_PER_READING};
use super::usage::Usage;
use super::waiter::{Poller, Waiter};
use crate::sync::{MODEL, now};
use std::time::{Duration, Instant};

/// How long before its turn a sleeper is woken: twice what it takes to wake an idle virtual core.
const HEAD_START: Duration = Duration::from_micros(50);
/// Any hold that a wake-up would lengthen by more than a seventh is worth sitting out.
pub(super) const LONGEST_STALL: Duration = Duration::from_micros(180);
/// A busy host can take this long to wake a virtual core. A waiter that slept meanwhile would need
/// such a wake-up itself, and so on for good.
const LONGEST_WAKE_UP: Duration = Duration::from_millis(4);
/// How long a waiter for a crowded lock watches: time for a running thread's short hold.
const GLANCE: Duration = Duration::from_micros(2);
/// A release this few turns ahead may already be in flight, unseen. The models have short queues.
const NEAR: u32 = if MODEL { 1 } else { 3 };

/// How a spin ended.
#[derive(Clone, Copy, PartialEq)]
enum Watched {
    Served,
    FarOff { lead: u32 },
    LongHold,
    NoCore,
}

/// Waits until the lock is the waiter's, or returns `false` at the deadline. It calls `on_jam`
/// before it gives up its core to a thread that needs one.
///
/// # Safety
///
/// The closures of `waiter` must not panic or call into `parking_lot_core`.
pub(crate) unsafe fn await_turn(
    waiter: Waiter<impl FnMut() -> u32, impl Fn() -> u32>,
    deadline: Option<Instant>,
    on_jam: impl Fn(),
) -> bool {
    let mut watch = Watch {
        bell: Bell::at(waiter.lock),
        distance: waiter.joined_at,
        time: now(),
        deadline,
        waiter,
    };
    Usage::read(watch.bell, Stamp::of(watch.time));
    let mut has_slept = false;
    let is_served = loop {
        let watched = watch.spin(&on_jam);
        let lead = match watched {
            Watched::Served => break true,
            _ if has_passed(deadline) => break false,
            Watched::FarOff { lead } => lead,
            // Short holds may follow, and then the whole queue should be up in a few wake-ups' time.
            Watched::LongHold if watch.distance > NEAR && !has_slept => watch.distance / 2,
            Watched::LongHold => 0,
            Watched::NoCore => {
                Usage::slept_at(watch.bell, watch.distance);
                0
            }
        };
        // SAFETY: The caller vouches for the closures.
        let slept = unsafe { watch.sleep(lead) };
        let fell_asleep = core::mem::replace(&mut watch.time, now());
        // A hold that ends as soon as we sleep was waiting for our core, and yields did not tell.
        // So it is for a real-time thread.
        if watched == Watched::LongHold && watch.time - fell_asleep < HEAD_START {
            Crowding::note_contest(watch.bell, Stamp::of(fell_asleep), Stamp::of(watch.time));
        }
        if slept != Slept::Woken {
            break slept == Slept::Ready;
        }
        (watch.distance, has_slept) = ((watch.waiter.distance)(), true);
    };
    // The last reading will do, since the clock would now be read with the lock held.
    Usage::waited_until(Stamp::of(watch.time));
    is_served
}

/// A waiter, and what it saw last.
struct Watch<P, D> {
    waiter: Waiter<P, D>,
    bell: Bell,
    distance: u32,
    time: Instant,
    deadline: Option<Instant>,
}

impl<P: FnMut() -> u32, D: Fn() -> u32> Watch<P, D> {
    /// Spins for as long as that is worth it.
    fn spin(&mut self, on_jam: impl Fn()) -> Watched {
        if MODEL {
            // Both ways to sleep: for the turn, and until just before it.
            on_jam();
            return match self.distance {
                3 => Watched::FarOff { lead: 1 },
                _ => Watched::NoCore,
            };
        }
        let mut crowding = Crowding::of(self.bell, Stamp::of(self.time));
        let (began, mut moved, mut poller) = (self.time, self.time, Poller::new());
        loop {
            let is_near = self.distance <= NEAR;
            let interval = match crowding {
                // Each look takes a cache line from the holder, so those far back look seldom,
                // unless a sleeper ahead may be about to need their core.
                Crowding::Roomy if is_near || self.bell.is_slept_on() => BRIEFLY,
                Crowding::Roomy => HEAD_START,
                _ => GLANCE,
            };
            if self.poll_for(interval, &mut poller) {
                return Watched::Served;
            }
            if crowding != Crowding::Roomy {
                on_jam();
                if crowding == Crowding::Contested || !is_near {
                    return Watched::NoCore;
                }
            }
            let waits_for_riser = self.bell.has_riser() && self.time - began < LONGEST_WAKE_UP;
            if waits_for_riser && is_near && crowding == Crowding::Roomy {
                // The hold has not begun.
                moved = self.time - interval.min(self.time - moved);
            }
            let left = (self.waiter.distance)();
            if left < self.distance {
                let pace = (self.time - moved) / (self.distance - left);
                let lead = (HEAD_START.as_nanos() / pace.as_nanos().max(1)) as u32 + 1;
                (self.distance, moved) = (left, self.time);
                if left > 2 * lead {
                    return Watched::FarOff { lead };
                }
            } else if self.time - moved >= LONGEST_STALL || has_passed(self.deadline) {
                return Watched::LongHold;
            } else {
                crowding = crowding.max(Crowding::probe(self.bell, &mut self.time));
            }
        }
    }

    /// Sleeps until `lead` releases before its turn.
    ///
    /// # Safety
    ///
    /// As for [`await_turn`].
    unsafe fn sleep(&mut self, lead: u32) -> Slept {
        let is_far = self.distance > NEAR;
        let call = Call {
            place: self.waiter.place,
            lead: lead.try_into().unwrap_or(u8::MAX),
            crossing: match is_far {
                true => Crossing::RuledOut,
                false => Crossing::Possible,
            },
        };
        let mut is_served = false;
        let ready = || {
            is_served = (self.waiter.poll)() == 0;
            // A brisk queue can cover any distance while a waiter is on its way to sleep.
            is_served || is_far && (self.waiter.distance)() <= NEAR
        };
        // SAFETY: The caller vouches for the closures.
        match unsafe { self.bell.sleep(call, self.deadline, ready) } {
            Slept::Ready if !is_served => Slept::Woken,
            slept => slept,
        }
    }

    /// Polls for `length` or until the deadline, and returns whether the lock is the waiter's.
    fn poll_for(&mut self, length: Duration, poller: &mut Poller) -> bool {
        let end = earlier(self.time + length, self.deadline);
        while !poller.poll_for(POLLS_PER_READING, &mut self.waiter.poll) {
            self.time = now();
            if Some(self.time) >= end {
                return false;
            }
        }
        true
    }
}

#[cfg(all(test, not(any(loom, simulated))))]
mod tests {
    use super::*;

    /// No ring comes, as when a release has crossed with the sleeper.
    #[test]
    fn a_waiter_that_comes_near_on_its_way_to_sleep_gives_up_the_long_timer() {
        let (lock, deadline) = (0_u8, now() + Duration::from_secs(10));
        let bell = Bell::of(&lock);
        let mut polls = 0;
        let mut watch = Watch {
            waiter: Waiter {
                lock: bell.address(),
                place: 0,
                joined_at: 100,
                poll: || {
                    polls += 1;
                    1
                },
                distance: || if bell.is_slept_on() { NEAR } else { 100 },
            },
            bell,
            distance: 100,
            time: now(),
            deadline: Some(deadline),
        };
        // SAFETY: The closures only count and load.
        assert_eq!(unsafe { watch.sleep(0) }, Slept::Woken);
        assert_eq!(polls, 1, "it slept before it looked again");
    }
}
