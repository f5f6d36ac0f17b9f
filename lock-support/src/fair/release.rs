//! Releasing a lock that has flags up.
//!
//! A release wakes the sleeper whose turn it is, and one notified thread. It frees the lock under the
//! lock of a queue that it searches, so no thread can join that queue unseen.

use super::flags::{ASLEEP, CONDVAR, EXACT, Flags, NOTIFIED, SLOW};
use super::line::{LEAD, Line};
use super::notified::{is_owed, note_step};
use super::policy::Wait;
use super::protocol::{Key, Protocol};
use super::turn::{CONVOY, is_due};
use crate::sync::{HAS_CLOCK, note_plain_release};
use crate::waiting::clock::Stamp;
use crate::waiting::parking::{Found, wake_among, wake_first};
use crate::waiting::usage::{Hold, Usage};
use core::cell::Cell;

/// About the least that it takes to wake a thread.
const WAKE_UP_MICROS: u32 = 4;

/// # Safety
///
/// The caller must hold the lock.
#[cold]
#[inline(never)]
pub(super) unsafe fn release<W: Wait>(lock: &impl Protocol, is_fair: bool) {
    // Only a holder changes `EXACT` and `CONDVAR`, and sleepers allow for our missing `ASLEEP`.
    let (flags, up) = (lock.flags(), lock.flags().get());
    if up & CONDVAR != 0 {
        note_step();
    }
    let hold = match up & (SLOW | ASLEEP | EXACT) {
        0 => Hold::Unknown,
        _ => Usage::release(core::ptr::from_ref(lock).addr(), Stamp::now()),
    };
    match hold {
        Hold::Short(_) if up & SLOW != 0 => flags.lower(SLOW),
        Hold::Long if up & SLOW == 0 => _ = flags.raise(SLOW),
        _ => {}
    }
    // SAFETY: The caller holds the lock, and each path below runs this once.
    let release = || unsafe { lock.release::<W>() };
    // Without a clock there is no backstop.
    if !HAS_CLOCK || up & (ASLEEP | EXACT) != 0 {
        if up & NOTIFIED != 0 {
            wake_notified(lock, is_fair, || ());
        }
        if release_to_sleeper(lock, up, hold, release) {
            // The system call can take longer than many holds, and is no pause.
            return Usage::end_wait(Stamp::now());
        }
    }
    if up & CONDVAR != 0 {
        wake_notified(lock, is_fair, release);
    } else {
        release();
    }
    note_plain_release();
}

/// Runs `release` and wakes the sleeper that is due, if any. If nobody sleeps, it may instead lower
/// the flags for sleepers and return `false`.
fn release_to_sleeper<P: Protocol>(lock: &P, up: u8, hold: Hold, release: impl Fn()) -> bool {
    let (flags, is_released) = (lock.flags(), Cell::new(false));
    // Sleepers borrow the lock, and none can leave while we are here. So it outlives this search.
    let wanted = |token| {
        if !is_released.replace(true) {
            if up & EXACT == 0 {
                flags.raise(EXACT);
            }
            release();
        }
        // SAFETY: The search holds the queue's lock.
        unsafe { is_due(token) }
    };
    let settle = |found: Found| {
        if !is_released.get() {
            flags.lower(ASLEEP | EXACT);
            if up & CONDVAR == 0 {
                is_released.set(true);
                release();
            }
        } else if !found.has_more {
            flags.lower(ASLEEP);
        }
        match hold {
            Hold::Short(..WAKE_UP_MICROS) => CONVOY,
            _ => 0,
        }
    };
    // SAFETY: The key is within the lock. `Protocol` and the sleepers vouch for the closures.
    unsafe { wake_among(Key::Turn.of(lock), usize::MAX, wanted, settle) };
    is_released.get()
}

/// Wakes the first notified thread, if any, after running `then`.
fn wake_notified<P: Protocol>(lock: &P, is_fair: bool, then: impl FnOnce()) {
    let settle = |found: Found| {
        if !found.has_more && lock.flags().any(NOTIFIED) {
            lock.flags().lower(NOTIFIED);
        }
        let leads = found.sleeper.is_some_and(|token| is_fair || is_owed(token))
            && Line::room(lock).try_lead();
        then();
        if leads { LEAD } else { 0 }
    };
    // SAFETY: The key is within the lock. `Protocol` vouches for the release in `then`.
    unsafe { wake_first(Key::Notified.of(lock), settle) };
}
