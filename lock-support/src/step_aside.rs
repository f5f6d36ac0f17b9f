//! Breaks up convoys without changing the order of the queue.
//!
//! Once the waiters of a fair lock are asleep, a thread that releases it and comes straight back
//! has to sleep too, so every acquisition costs a context switch from then on. The cure is for such
//! a thread to yield *after* its release until the queue has drained. It then waits for a core
//! outside the queue, where it holds nobody up.
//!
//! A thread steps aside only if it holds briefly and has lately come straight back to sleep, and
//! for at most about twice its last sleep, which is the wait that it is avoiding. It stops if the
//! queue does not move, since the new holder may need another lock that this thread still holds,
//! and then abstains for longer each time.

use crate::sync::{MODEL, now, yield_now};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// Holds and absences longer than this dwarf a context switch, so a convoy costs them little.
const BRIEF: Duration = Duration::from_micros(20);
/// How many times a thread steps aside for having been caught in a convoy once.
const CREDIT: u8 = 8;
/// The longest that a thread keeps yielding: time for some hundreds of sleepers to drain.
const LONGEST: Duration = Duration::from_millis(16);
/// A queue that stands still for this long is waiting for more than a wake-up.
const STUCK: Duration = Duration::from_micros(100);

#[derive(Clone, Copy)]
struct Habit {
    /// When the last sleep ended, and how long it was, until the release that follows it.
    woke: Option<(Instant, Duration)>,
    /// When the thread last left a backlog behind after a brief hold.
    left: Option<Instant>,
    credit: u8,
    /// How many times running the queue was stuck, and how many chances to pass up because of it.
    failures: u8,
    abstentions: u16,
}

crate::local! {
    static HABIT: Cell<Habit> =
        Cell::new(Habit { woke: None, left: None, credit: 0, failures: 0, abstentions: 0 });
}

/// What a thread that has stepped aside sees of the lock.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Backlog {
    Drained,
    /// Between two holders.
    Moving,
    /// Held, at this turn.
    At(usize),
}

/// Runs `sleep`, a wait for a fair lock, and learns from it.
#[cold]
#[inline(never)]
pub(crate) fn note_sleep<T>(sleep: impl FnOnce() -> T) -> T {
    let arrived = now();
    let result = sleep();
    let woke = now();
    let mut habit = HABIT.get();
    if habit
        .left
        .take()
        .is_some_and(|left| arrived - left < 2 * BRIEF)
    {
        habit.credit = CREDIT;
    }
    habit.woke = Some((woke, woke - arrived));
    HABIT.set(habit);
    result
}

/// Runs `wake`, and then yields while there is a `backlog` if this thread is part of a convoy.
pub(crate) fn after(wake: impl FnOnce(), backlog: impl FnMut() -> Backlog) {
    let mut habit = HABIT.get();
    let brief_hold = habit
        .woke
        .take()
        .filter(|&(woke, _)| !MODEL && now() - woke < BRIEF);
    wake();
    let Some((_, slept)) = brief_hold else { return };

    if habit.abstentions > 0 {
        habit.abstentions -= 1;
    } else if habit.credit > 0 {
        habit.credit -= 1;
        let moved = yield_while_moving((2 * slept + BRIEF).min(LONGEST), backlog);
        habit.failures = if moved {
            0
        } else {
            (habit.failures + 1).min(6)
        };
        // 0, 0, 3, 15 and so on: one failure is usually just a preempted holder.
        habit.abstentions = 4_u16.pow(habit.failures.saturating_sub(1).into()) - 1;
    }
    habit.left = Some(now());
    HABIT.set(habit);
}

/// Returns `false` if it ends with the backlog standing still.
fn yield_while_moving(limit: Duration, mut backlog: impl FnMut() -> Backlog) -> bool {
    let started = now();
    let (mut last, mut moved) = (Backlog::Moving, started);
    loop {
        let (seen, time) = (backlog(), now());
        if seen == Backlog::Moving || seen != last {
            (last, moved) = (seen, time);
        }
        if seen == Backlog::Drained || time - started >= limit || time - moved >= STUCK {
            return time - moved < STUCK.min(limit / 2);
        }
        yield_now();
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// Whether a thread in a convoy steps aside from a lock that shows `backlog`.
    fn steps_aside(backlog: Backlog) -> bool {
        // A hold that has only just begun is brief, however slow the machine.
        let woke = Some((now() + Duration::from_secs(60), LONGEST));
        HABIT.set(Habit {
            woke,
            credit: CREDIT,
            ..HABIT.get()
        });
        let mut looked = false;
        after(
            || (),
            || {
                looked = true;
                backlog
            },
        );
        looked
    }

    #[test]
    fn a_thread_learns_not_to_wait_for_a_queue_that_is_stuck() {
        assert!((0..100).all(|_| steps_aside(Backlog::Drained)));
        let times = (0..5000).filter(|_| steps_aside(Backlog::At(7))).count();
        assert!((1..15).contains(&times), "stepped aside {times} times");
        assert!((0..1024).any(|_| steps_aside(Backlog::Drained)));
        assert!(steps_aside(Backlog::Drained));
    }

    #[test]
    fn a_thread_that_never_slept_does_not_step_aside() {
        after(|| (), || panic!("it looked at the backlog"));
    }
}
