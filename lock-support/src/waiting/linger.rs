//! Staying awake for a lock that has no queue to watch, while nobody else wants the core.

use super::bell::Bell;
use super::clock::{Stamp, earlier};
use super::crowding::Crowding;
use super::spin::back_off;
use super::turn::LONGEST_STALL;
use crate::sync::{MODEL, now};
use std::time::Instant;

/// Tries `attempt` through a hold that is too short to sleep for, unless the waiters of the lock with
/// `bell` are short of cores.
pub fn linger(bell: Bell, deadline: Option<Instant>, mut attempt: impl FnMut() -> bool) -> bool {
    let mut time = now();
    let end = earlier(time + LONGEST_STALL, deadline);
    if MODEL || Crowding::of(bell, Stamp::of(time)) != Crowding::Roomy {
        return false;
    }
    while Some(time) < end && Crowding::probe(bell, &mut time) == Crowding::Roomy {
        if back_off(&mut attempt) {
            return true;
        }
        time = now();
    }
    false
}
