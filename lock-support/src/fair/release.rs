//! Releasing a lock that has flags up.
//!
//! A release wakes the sleeper whose turn it is, and one notified thread. It frees the lock under the
//! lock of a queue that it searches, so no thread can join that queue unseen.

use super::flags::{ASLEEP, CONDVAR, EXACT, Flags, NOTIFIED, SLOW};
use super::line::{LEAD, Line};
use super::policy::Wait;
use super::protocol::{Key, Protocol};
use super::turn::is_due;
use crate::sync::{HAS_CLOCK, MODEL, address_of, note_plain_release};
use crate::waiting::clock::Stamp;
use crate::waiting::parking::{Found, wake_first};
use crate::waiting::usage::{Hold, Usage};
use core::cell::Cell;

/// How often, at each lock, a thread lets one that it has notified go before all later arrivals, itself
/// included. The lock stands idle while that one wakes, which would cost a busy queue most of its
/// throughput if it came every time.
const HAND_OFF_PERIOD_MICROS: u32 = 8000;

crate::local! {
    /// The thread's notifications, less the notified threads that it has woken. Holds can be nested.
    static NOTIFICATIONS: Cell<u8> = Cell::new(0);
}
crate::local! {
    static PERIOD_BEGAN: Cell<Stamp> = Cell::new(Stamp::NEVER);
}
crate::local! {
    /// The locks that the thread has handed off in this period, as a bit for each hash.
    static HANDED_OFF: Cell<u16> = Cell::new(0);
}

/// Says that the caller is moving threads to the queue of the notified, whose lock it holds.
pub(super) fn expect_notified(lock: &impl Protocol) {
    lock.flags().raise(NOTIFIED);
    NOTIFICATIONS.set(NOTIFICATIONS.get().saturating_add(1));
}

/// Whether the notified thread that the caller is waking is owed `lock`.
fn is_owed(lock: &impl Protocol) -> bool {
    let Some(left) = NOTIFICATIONS.get().checked_sub(1) else {
        return false;
    };
    NOTIFICATIONS.set(left);
    let now = Stamp::now();
    if now.micros_since(PERIOD_BEGAN.get()) >= HAND_OFF_PERIOD_MICROS {
        PERIOD_BEGAN.set(now);
        HANDED_OFF.set(0);
    }
    let bit = bit_of(if MODEL { 0 } else { address_of(lock) }, PERIOD_BEGAN.get());
    let handed_off = HANDED_OFF.get();
    HANDED_OFF.set(handed_off | bit);
    handed_off & bit == 0
}

/// It differs from period to period, so that no lock uses up the hand-offs of another for long. A
/// thread that notifies at dozens of locks does hand each one off less often.
fn bit_of(address: usize, period: Stamp) -> u16 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

    let multiplier = (u64::from(period.0) + 1).wrapping_mul(GOLDEN_RATIO) | 1;
    1 << ((address as u64).wrapping_mul(multiplier) >> (u64::BITS - u16::BITS.ilog2()))
}

/// # Safety
///
/// The caller must hold the lock.
#[cold]
#[inline(never)]
pub(super) unsafe fn release<W: Wait>(lock: &impl Protocol, is_fair: bool) {
    // Only a holder changes `EXACT` and `CONDVAR`, and sleepers allow for our missing `ASLEEP`.
    let (flags, up) = (lock.flags(), lock.flags().get());
    if up & SLOW != 0
        && Usage::release(core::ptr::from_ref(lock).addr(), Stamp::now()) == Hold::Short
    {
        flags.lower(SLOW);
    }
    // SAFETY: The caller holds the lock, and each path below runs this once.
    let release = || unsafe { lock.release::<W>() };
    // Without a clock there is no backstop.
    if !HAS_CLOCK || up & (ASLEEP | EXACT) != 0 {
        if up & NOTIFIED != 0 {
            wake_notified(lock, is_fair, || ());
        }
        Usage::note(Stamp::now());
        if release_to_sleeper(lock, up, release) {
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
fn release_to_sleeper<P: Protocol>(lock: &P, up: u8, release: impl Fn()) -> bool {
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
        0
    };
    // SAFETY: The key is within the lock. `Protocol` and the sleepers vouch for the closures.
    unsafe { wake_first(Key::Turn.of(lock), wanted, settle) };
    is_released.get()
}

/// Wakes the first notified thread, if any, after running `then`.
fn wake_notified<P: Protocol>(lock: &P, is_fair: bool, then: impl FnOnce()) {
    let settle = |found: Found| {
        if !found.has_more && lock.flags().any(NOTIFIED) {
            lock.flags().lower(NOTIFIED);
        }
        let leads =
            found.sleeper.is_some() && (is_fair || is_owed(lock)) && Line::room(lock).try_lead();
        then();
        if leads { LEAD } else { 0 }
    };
    // SAFETY: The key is within the lock. `Protocol` vouches for the release in `then`.
    unsafe { wake_first(Key::Notified.of(lock), |_| true, settle) };
}
