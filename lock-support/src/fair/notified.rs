//! When a thread that a condition variable has notified goes before all later arrivals.
//!
//! Without such a hand-off, a notifier that relocks would starve it. But the lock stands idle while it
//! wakes, which would cost a busy queue most of its throughput if that came every time. So time is cut
//! into *periods*. In each, a notifier hands a lock off once, to a thread that has waited since an
//! earlier one. That counts from the thread's previous wait, since it may have been woken in vain.

use crate::sync::{MODEL, address_of, hash_of};
use crate::waiting::clock::Stamp;
use core::cell::Cell;

const PERIOD_MICROS: u32 = 8192;

crate::local! {
    /// The thread's notifications, less the notified threads that it has woken. Holds can be nested.
    static NOTIFICATIONS: Cell<u8> = Cell::new(0);
}
crate::local! {
    /// A period, and the locks that the thread has handed off in it, as a bit for each hash.
    static HANDED_OFF: Cell<(u16, u16)> = Cell::new((0, 0));
}

crate::local! {
    /// The period in which the thread last began to wait.
    static LAST_WAITED: Cell<u16> = Cell::new(u16::MAX);
}

fn period_of(time: Stamp) -> u16 {
    (time.0 / PERIOD_MICROS) as u16
}

/// It leaves the bits clear that mark a [`Signal`](crate::waiting::signal::Signal)'s.
fn token_of(period: u16) -> usize {
    usize::from(period) << 2
}

/// The token of a thread that is about to wait.
pub(super) fn token(now: Stamp) -> usize {
    let before = LAST_WAITED.get();
    LAST_WAITED.set(period_of(now));
    token_of(before)
}

/// Says that the caller has notified.
pub(super) fn count() {
    NOTIFICATIONS.set(NOTIFICATIONS.get().saturating_add(1));
}

/// Whether the thread with `token`, which the caller is waking, is owed `lock`.
pub(super) fn is_owed<P>(lock: &P, token: usize, now: impl FnOnce() -> Stamp) -> bool {
    let Some(left) = NOTIFICATIONS.get().checked_sub(1) else {
        return false;
    };
    NOTIFICATIONS.set(left);
    let period = period_of(now());
    if token == token_of(period) {
        return false;
    }
    let (then, locks) = HANDED_OFF.get();
    let locks = if then == period { locks } else { 0 };
    let bit = bit_of(if MODEL { 0 } else { address_of(lock) }, period);
    HANDED_OFF.set((period, locks | bit));
    locks & bit == 0
}

/// It differs from period to period, so that no lock uses up the hand-offs of another for long. A
/// thread that notifies at dozens of locks does hand each one off less often.
fn bit_of(address: usize, period: u16) -> u16 {
    let multiplier = hash_of(usize::from(period) + 1) | 1;
    1 << ((address as u64).wrapping_mul(multiplier) >> (u64::BITS - u16::BITS.ilog2()))
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    use super::*;

    /// How many hand-offs there are in 20 periods, if each notification ends a wait of `length`, and the
    /// next wait begins `gap` later. The clock wraps on the way.
    fn hand_offs(length: u32, gap: u32) -> usize {
        let start = Stamp(0).minus(19 * PERIOD_MICROS / 2);
        let is_handed = |&since: &u32| {
            count();
            let began = start.plus(since);
            is_owed(&(), token(began), || began.plus(length))
        };
        let waits = (0..20 * PERIOD_MICROS).step_by((length + gap) as usize);
        waits.filter(is_handed).count()
    }

    #[test]
    fn a_thread_that_keeps_waiting_is_handed_the_lock_once_in_each_period() {
        for (length, gap) in [
            (1, 200),
            (10, 10),
            (200, 50),
            (3000, 0),
            (1, 3000),
            (1, 8191),
        ] {
            let count = hand_offs(length, gap);
            assert!((20..=21).contains(&count), "{length} {gap}: {count}");
        }
    }

    #[test]
    fn a_thread_that_has_only_waited_within_the_period_is_not() {
        let now = Stamp(5 * PERIOD_MICROS);
        token(now);
        count();
        assert!(!is_owed(&(), token(now.plus(100)), || now.plus(8000)));
    }
}
