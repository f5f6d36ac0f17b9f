//! Waiting for a lock that will be handed over, where any delay in noticing is time that it stands
//! idle.
//!
//! The aim is to be awake when the turn comes, and asleep for most of a long wait. So a waiter
//! spins and watches its queue, until one of two things happens:
//!
//! - **The queue moves, but its turn is far off.** It sleeps, and asks to be woken as many releases
//!   early as a wake-up takes at that pace. A convoy of sleepers thereby speeds itself up until
//!   they all spin again.
//! - **The queue stalls.** It sleeps until its turn. How long it watches first depends on whether
//!   it may be the cause: see [`Spin`].

use super::bell::{Bell, Call, Slept};
use super::clock::{Stamp, earlier, has_passed};
use super::crowding::Crowding;
use super::spin::{BRIEFLY, POLLS_PER_READING};
use super::usage::Usage;
use super::waiter::{Poller, Waiter};
use crate::sync::{MODEL, now};
use std::time::{Duration, Instant};

/// How long before its turn a sleeper is woken: twice what it takes to wake an idle virtual core.
const HEAD_START: Duration = Duration::from_micros(50);
/// A release this few turns ahead may already be in flight, unseen.
const NEAR: u32 = 3;

/// How long a waiter watches a queue that stands still.
#[derive(Clone, Copy, PartialEq)]
enum Spin {
    /// The lock is [crowded](super::crowding).
    Hardly,
    /// A light user has often just come back from a pause, and may have taken the holder's core.
    /// That holds for a short queue: in a long one, others have been spinning with success.
    Briefly,
    /// Any hold that a wake-up would lengthen by more than a seventh is worth sitting out.
    Long,
}

impl Spin {
    fn length(self) -> Duration {
        match self {
            Self::Hardly => Duration::from_micros(2),
            Self::Briefly => BRIEFLY,
            Self::Long => Duration::from_micros(180),
        }
    }
}

/// How a spin ended.
enum Watched {
    /// The lock was the waiter's shortly after this time.
    Served(Instant),
    FarOff {
        lead: u32,
    },
    Stalled,
}

/// Waits until the lock is the waiter's, or returns `false` at the deadline. `has_slept` says
/// whether it has done so in this wait already. It calls `on_stall` before each sleep in a queue that
/// stands still.
///
/// # Safety
///
/// `waiter.poll` must not panic or call into `parking_lot_core`.
pub(crate) unsafe fn await_turn(
    mut waiter: Waiter<impl FnMut() -> u32, impl Fn() -> u32>,
    has_slept: bool,
    deadline: Option<Instant>,
    on_stall: impl Fn(),
) -> bool {
    let (bell, mut time) = (Bell::at(waiter.lock), now());
    let mut is_wary = Usage::read(bell, Stamp::of(time)) == Usage::Light;
    let mut distance = waiter.joined_at;
    is_wary &= !has_slept && distance <= NEAR;
    let is_served = loop {
        let crowding = Crowding::of(bell);
        let mut spin = match (crowding.is_crowded(Stamp::of(time)), is_wary) {
            (true, _) => Spin::Hardly,
            (false, true) => Spin::Briefly,
            (false, false) => Spin::Long,
        };
        let lead = match watch(&mut waiter, &mut spin, &mut distance, time, deadline) {
            Watched::Served(at) => {
                time = at;
                break true;
            }
            _ if has_passed(deadline) => break false,
            Watched::FarOff { lead } => lead,
            Watched::Stalled => {
                if spin == Spin::Long && !MODEL {
                    crowding.charge(Stamp::now());
                }
                on_stall();
                // A brief look cannot tell a stall from a convoy, which only early wake-ups end.
                if spin == Spin::Briefly { 2 } else { 0 }
            }
        };
        let lead = lead.min(distance.saturating_sub(1));
        let call = Call {
            place: waiter.place,
            lead: lead.try_into().unwrap_or(u8::MAX),
            is_near: distance <= NEAR,
        };
        // SAFETY: The caller vouches for `poll`.
        let slept = unsafe { bell.sleep(call, deadline, || (waiter.poll)() == 0) };
        time = now();
        if slept != Slept::Woken {
            break slept == Slept::Ready;
        }
        (distance, is_wary) = ((waiter.distance)(), false);
    };
    Usage::waited_until(bell, Stamp::of(time));
    is_served
}

/// Spins from `time` for as long as that is worth it, and keeps `distance` up to date.
fn watch(
    waiter: &mut Waiter<impl FnMut() -> u32, impl Fn() -> u32>,
    spin: &mut Spin,
    distance: &mut u32,
    mut time: Instant,
    deadline: Option<Instant>,
) -> Watched {
    let (mut moved, mut poller) = (time, Poller::new());
    loop {
        if MODEL {
            return Watched::Stalled;
        }
        // Looks are rare, because each takes a cache line from the holder.
        let look = (time + HEAD_START).min(moved + spin.length());
        let look = earlier(look, deadline).unwrap_or(look);
        while time < look {
            if poller.poll_for(POLLS_PER_READING, &mut waiter.poll) {
                return Watched::Served(time);
            }
            time = now();
        }
        let left = (waiter.distance)();
        if left < *distance {
            let pace = (time - moved) / (*distance - left);
            let lead = (HEAD_START.as_nanos() / pace.as_nanos().max(1)) as u32 + 1;
            (*distance, moved) = (left, time);
            match *spin {
                Spin::Hardly if left > 1 => return Watched::FarOff { lead: 0 },
                _ if left > 2 * lead => return Watched::FarOff { lead },
                Spin::Briefly => *spin = Spin::Long,
                _ => {}
            }
        }
        if time - moved >= spin.length() || deadline.is_some_and(|deadline| deadline <= time) {
            return Watched::Stalled;
        }
    }
}
