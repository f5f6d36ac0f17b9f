//! When a thread that a condition variable has notified goes before all later arrivals.
//!
//! Without such a hand-off, a notifier that relocks would starve it. But the notifier then queues behind a
//! thread that may have no core, and the convoy that follows can cost a busy queue nearly all of its
//! throughput. So it is only for a thread that has been waking *in vain* for a while: each time it did little
//! before it waited again. If it did get what it waited for, it costs a context switch for that anyway.

use crate::sync::{MODEL, hash_of};
use crate::waiting::clock::Stamp;
use core::cell::Cell;

/// How long a thread wakes in vain before it is owed the lock. It is two time slices, so that a thread
/// which has only had to wait for a core is not.
const PATIENCE_MICROS: u32 = 8000;
/// The same towards a notifier that does little between waits of its own. Such threads mostly take turns,
/// as at a barrier, and hand-offs among them would cost half of their throughput or more.
const LONG_PATIENCE_MICROS: u32 = 32 * PATIENCE_MICROS;
/// So many releases and notifications between two waits are little. A waiting loop may look at a flag,
/// unlock before it tries again, or pass the notification on.
const STEPS_IN_VAIN: u8 = 4;
/// The tokens of threads whose patience, or long patience, is over. They leave the bits clear that mark a
/// [`Signal`](crate::waiting::signal::Signal)'s.
const OWED: usize = 1 << 2;
const LONG_OWED: usize = 2 << 2;

/// A thread's waits, of which all but the last were in vain. One record serves for all locks.
#[derive(Clone, Copy)]
struct Streak {
    began: Stamp,
    /// Its releases and notifications since it last woke, at locks that have a condition variable.
    steps: u8,
}

impl Streak {
    const OVER: Self = Self {
        began: Stamp::NEVER,
        steps: u8::MAX,
    };

    /// Whether the thread has done little since it last woke.
    fn goes_on(self) -> bool {
        self.steps <= STEPS_IN_VAIN
    }
}

crate::local! {
    static STREAK: Cell<Streak> = Cell::new(Streak::OVER);
}
crate::local! {
    /// The thread's notifications, less the notified threads that it has woken. Holds can be nested.
    static NOTIFICATIONS: Cell<u8> = Cell::new(0);
}

/// The token of a thread that is about to wait.
pub(super) fn token(now: Stamp) -> usize {
    let streak = STREAK.get();
    let goes_on = streak.goes_on();
    let began = if goes_on { streak.began } else { now };
    STREAK.set(Streak { began, ..streak });
    match now.micros_since(began) {
        // The models cannot afford many waits, so there the first is the one.
        _ if MODEL && !goes_on => LONG_OWED,
        _ if MODEL || is_skipped(now) => 0,
        ..PATIENCE_MICROS => 0,
        PATIENCE_MICROS..LONG_PATIENCE_MICROS => OWED,
        _ => LONG_OWED,
    }
}

/// True for a quarter of all times, in no pattern. Hand-offs could otherwise keep step with a notifier's
/// cycle, and always miss the notification in it that matters.
fn is_skipped(now: Stamp) -> bool {
    let mixed = (hash_of(now.0 as usize) >> u32::BITS) as u32;
    hash_of(mixed as usize) >> (u64::BITS - 2) == 0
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

/// Says that the caller is releasing a lock that has a condition variable.
pub(super) fn note_step() {
    let streak = STREAK.get();
    let steps = streak.steps.saturating_add(1);
    STREAK.set(Streak { steps, ..streak });
}

/// Says that the caller has notified.
pub(super) fn note_notification() {
    NOTIFICATIONS.set(NOTIFICATIONS.get().saturating_add(1));
    note_step();
}

/// Whether the caller should hand the lock to the thread with `token`, which it is waking. Only a
/// thread that has notified does, on whichever lock: after its release, it has had its chance to relock.
pub(super) fn is_owed(token: usize) -> bool {
    let notifications = NOTIFICATIONS.get();
    NOTIFICATIONS.set(notifications.saturating_sub(1));
    let takes_turns = STREAK.get().goes_on();
    notifications != 0 && (token == LONG_OWED || token == OWED && !takes_turns)
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;
    use std::vec::Vec;

    /// Which of 400 waits of `length` end in a hand-off, if the waiter takes so many `steps` after
    /// each. The clock wraps on the way.
    fn hand_offs(length: u32, steps: u32) -> Vec<u32> {
        hand_offs_by(Streak::OVER, length, steps)
    }

    fn hand_offs_by(notifier: Streak, length: u32, steps: u32) -> Vec<u32> {
        let is_handed_off = |&wait: &u32| {
            let token = token(Stamp(0).minus(200 * length).plus(wait * length));
            note_step();
            let own = STREAK.replace(notifier);
            note_notification();
            let is_handed_off = is_owed(token);
            STREAK.set(own);
            note_waking(is_handed_off);
            (0..steps).for_each(|_| note_step());
            is_handed_off
        };
        STREAK.set(Streak::OVER);
        (0..400).filter(is_handed_off).collect()
    }

    #[test]
    fn a_thread_that_wakes_in_vain_is_handed_the_lock_about_once_for_each_patience() {
        for steps in 0..=STEPS_IN_VAIN {
            let count = hand_offs(PATIENCE_MICROS / 9 + 1, steps.into()).len();
            assert!((30..=40).contains(&count), "{steps}: {count}");
        }
    }

    #[test]
    fn a_notifier_that_takes_turns_hands_off_once_for_each_long_patience() {
        let notifier = Streak {
            steps: 0,
            ..Streak::OVER
        };
        let count = hand_offs_by(notifier, LONG_PATIENCE_MICROS / 9 + 1, 0).len();
        assert!((30..=40).contains(&count), "{count}");
    }

    #[test]
    fn hand_offs_fall_on_every_part_of_a_notifiers_cycle() {
        for (length, cycle) in [1003, 10_007, 30_011]
            .into_iter()
            .flat_map(|it| [2, 3, 4].map(|n| (it, n)))
        {
            let waits = hand_offs(length, 0);
            let is_hit = |part| waits.iter().any(|wait| wait % cycle == part);
            assert!((0..cycle).all(is_hit), "{length} {cycle}");
        }
    }

    #[test]
    fn a_thread_that_gets_much_done_between_its_waits_is_never_handed_the_lock() {
        for (length, steps) in [(10, 5), (PATIENCE_MICROS, 5), (1 << 20, 256), (9999, 1000)] {
            assert_eq!(hand_offs(length, steps), []);
        }
    }

    #[test]
    fn each_notification_makes_one_hand_off_at_most() {
        (0..2).for_each(|_| note_notification());
        assert_eq!([OWED; 3].map(is_owed), [true, true, false]);
    }
}
