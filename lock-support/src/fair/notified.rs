//! When a thread that a condition variable has notified goes before all later arrivals.
//!
//! Without such a hand-off, a notifier that relocks would starve it. But the lock stands idle while it
//! wakes, which would cost a busy queue most of its throughput if that came every time. So time is cut
//! into *periods*. In each, a lock is handed off once, by a notifier, to a thread that has waited since
//! an earlier one. That counts from the thread's previous wait, since it may have been woken in vain.

use crate::sync::{MODEL, address_of, hash_of};
use crate::waiting::clock::Stamp;
use core::cell::Cell;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// With half of this, a barrier of 64 threads loses half of its throughput. With twice this, a visitor to
/// a pool waits for tens of milliseconds.
const PERIOD_MICROS: u32 = 4096;

crate::local! {
    /// The thread's notifications, less the notified threads that it has woken. Holds can be nested.
    static NOTIFICATIONS: Cell<u8> = Cell::new(0);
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
    // A static would carry over from one run of a model to the next.
    token != token_of(period) && (MODEL || HANDED_OFF.note(address_of(lock), period))
}

static HANDED_OFF: HandOffs = HandOffs::new();

/// Which locks have been handed off in the present period.
///
/// The locks have no room for that, and a limit for each notifier would be none if there are dozens. A
/// lock that loses its slot to another is handed off more often, never less. The slots guard no data, and
/// a lock's own accesses are ordered by its queue's lock, so all are `Relaxed`.
struct HandOffs([AtomicU32; 1 << HandOffs::SLOT_BITS]);

impl HandOffs {
    const SLOT_BITS: u32 = 6;

    const fn new() -> Self {
        Self([const { AtomicU32::new(0) }; _])
    }

    /// Notes a hand-off of the lock at `address`, and returns whether it is the first in `period`.
    fn note(&self, address: usize, period: u16) -> bool {
        // Locks that share a slot in one period seldom do in the next.
        let hash = (address as u64).wrapping_mul(hash_of(usize::from(period) + 1) | 1);
        let slot = &self.0[(hash >> (u64::BITS - Self::SLOT_BITS)) as usize];
        let mark = (hash >> (u32::BITS - Self::SLOT_BITS)) as u32;
        let is_first = slot.load(Relaxed) != mark;
        if is_first {
            slot.store(mark, Relaxed);
        }
        is_first
    }
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    use super::*;

    /// How many hand-offs there are in 20 periods, if each notification ends a wait of `length`, and the
    /// next wait begins `gap` later. The clock wraps on the way.
    fn hand_offs<P>(lock: &P, length: u32, gap: u32) -> usize {
        let start = Stamp(0).minus(19 * PERIOD_MICROS / 2);
        let is_handed = |&since: &u32| {
            count();
            let began = start.plus(since);
            is_owed(lock, token(began), || began.plus(length))
        };
        let waits = (0..20 * PERIOD_MICROS).step_by((length + gap) as usize);
        waits.filter(is_handed).count()
    }

    /// One test, since its parts share the table.
    #[test]
    fn a_lock_is_handed_off_once_in_each_period_whoever_notifies() {
        let longest = PERIOD_MICROS - 1;
        for lock @ &(length, gap) in &[(1, 200), (10, 10), (200, 50), (3000, 0), (1, longest)] {
            let count = hand_offs(lock, length, gap);
            assert!((20..=21).contains(&count), "{length} {gap}: {count}");
        }
        let notify = || {
            count();
            is_owed(&(), token_of(0), || Stamp(99 * PERIOD_MICROS))
        };
        let notifiers = (0..32).filter(|_| std::thread::spawn(notify).join().unwrap());
        assert_eq!(notifiers.count(), 1);
    }

    #[test]
    fn a_thread_that_has_only_waited_within_the_period_is_owed_nothing() {
        let now = Stamp(5 * PERIOD_MICROS);
        token(now);
        count();
        assert!(!is_owed(&(), token(now.plus(100)), || now.plus(4000)));
    }

    #[test]
    fn no_lock_uses_up_the_hand_off_of_another() {
        let table = HandOffs::new();
        for period in (0..200).chain(u16::MAX - 1..=u16::MAX) {
            for address in (0x1000_0000..).step_by(8).take(1000) {
                assert!(table.note(address, period), "{address:#x} {period}");
                assert!(!table.note(address, period));
            }
        }
    }
}
