//! When a thread that a condition variable has notified goes before all later arrivals.
//!
//! Without such a hand-off, a notifier that relocks would starve it. But the notifier then queues behind a
//! thread that may have no core, and the convoy that follows can cost a busy queue nearly all of its
//! throughput. So it is only for a thread that has been waking *in vain* for a while: each time it went back
//! to waiting without having got anything done at the lock.

use crate::sync::{MODEL, address_of};
use crate::waiting::clock::Stamp;
use core::cell::Cell;

/// How long a thread wakes in vain before it is owed the lock. With half of this, 64 threads at a queue
/// with one place lose up to four fifths of their throughput.
const PATIENCE_MICROS: u32 = 8000;
/// A thread that wakes in vain may unlock before it looks again, or pass the notification on. One that
/// has done more than one such thing has got what it waited for.
const STEPS_IN_VAIN: u8 = 1;
/// The token of a thread that is owed the lock. It leaves the bits clear that mark a
/// [`Signal`](crate::waiting::signal::Signal)'s.
const OWED: usize = 1 << 2;

/// A thread's waits at one lock, of which all but the last were in vain.
#[derive(Clone, Copy)]
struct Streak {
    began: Stamp,
    /// The low bits of the lock's address.
    lock: u16,
    /// Its releases and notifications there since it last woke.
    steps: u8,
}

impl Streak {
    const OVER: Self = Self {
        began: Stamp::NEVER,
        lock: 0,
        steps: u8::MAX,
    };
}

crate::local! {
    static STREAK: Cell<Streak> = Cell::new(Streak::OVER);
}
crate::local! {
    /// The thread's notifications, less the notified threads that it has woken. Holds can be nested.
    static NOTIFICATIONS: Cell<u8> = Cell::new(0);
}

/// The token of a thread that is about to wait at `lock`.
pub(super) fn token<P>(lock: &P, now: Stamp) -> usize {
    let (streak, lock) = (STREAK.get(), address_of(lock) as u16);
    let goes_on = streak.lock == lock && streak.steps <= STEPS_IN_VAIN;
    let began = if goes_on { streak.began } else { now };
    STREAK.set(Streak {
        began,
        lock,
        ..streak
    });
    let is_owed = match MODEL {
        // The models cannot afford many waits, so there the first is the one.
        true => !goes_on,
        false => now.micros_since(began) >= PATIENCE_MICROS,
    };
    if is_owed { OWED } else { 0 }
}

/// Says that the caller's wait is over. A hand-off ends its streak even if that was in vain too, or a
/// thread whose condition stays false would be handed the lock every time.
pub(super) fn note_waking(is_handed_off: bool) {
    STREAK.set(match is_handed_off {
        true => Streak::OVER,
        false => Streak {
            steps: 0,
            ..STREAK.get()
        },
    });
}

/// Says that the caller is releasing `lock`.
pub(super) fn note_step<P>(lock: &P) {
    let mut streak = STREAK.get();
    if streak.lock == address_of(lock) as u16 {
        streak.steps = streak.steps.saturating_add(1);
        STREAK.set(streak);
    }
}

/// Says that the caller has notified threads that wait with `lock`.
pub(super) fn note_notification<P>(lock: &P) {
    NOTIFICATIONS.set(NOTIFICATIONS.get().saturating_add(1));
    note_step(lock);
}

/// Whether the caller should hand the lock to the thread with `token`, which it is waking. Only the
/// notifier does: after its release, it has had its chance to relock.
pub(super) fn is_owed(token: usize) -> bool {
    let notifications = NOTIFICATIONS.get();
    NOTIFICATIONS.set(notifications.saturating_sub(1));
    notifications != 0 && token == OWED
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;

    /// How many of 100 waits of `length` end in a hand-off, if the waiter does `between` after each with
    /// that lock and another. The clock wraps on the way.
    fn hand_offs(length: u32, between: impl Fn(&u8, &u8)) -> usize {
        let [lock, other] = &[0, 0];
        let is_handed_off = |&wait: &u32| {
            let token = token(lock, Stamp(0).minus(50 * length).plus(wait * length));
            note_step(lock);
            // The notifier is another thread, which has no part in the streak.
            NOTIFICATIONS.set(1);
            let is_handed_off = is_owed(token);
            note_waking(is_handed_off);
            between(lock, other);
            is_handed_off
        };
        STREAK.set(Streak::OVER);
        (0..100).filter(is_handed_off).count()
    }

    #[test]
    fn a_thread_that_wakes_in_vain_is_handed_the_lock_each_time_its_patience_ends() {
        let habits: [fn(&u8, &u8); 4] = [
            |_, _| (),
            |lock, _| note_step(lock),
            |lock, _| note_notification(lock),
            |_, other| (0..300).for_each(|_| note_step(other)),
        ];
        for between in habits {
            assert_eq!(hand_offs(PATIENCE_MICROS / 9 + 1, between), 10);
            assert_eq!(hand_offs(50 * PATIENCE_MICROS, between), 50);
        }
    }

    #[test]
    fn a_thread_that_gets_what_it_waits_for_never_is() {
        for (length, releases) in [(10, 1), (PATIENCE_MICROS, 1), (1 << 20, 255), (9999, 1000)] {
            let take_items = |lock: &u8, _: &u8| {
                note_notification(lock);
                (0..releases).for_each(|_| note_step(lock));
            };
            assert_eq!(hand_offs(length, take_items), 0);
        }
    }

    #[test]
    fn each_notification_makes_one_hand_off_at_most() {
        (0..2).for_each(|_| note_notification(&0));
        assert_eq!([OWED; 3].map(is_owed), [true, true, false]);
    }
}
