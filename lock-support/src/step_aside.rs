//! Breaks up convoys without changing the order of the queue.
//!
//! Once the waiters of a fair lock are asleep, a thread that releases it and comes straight back has
//! to sleep too, so every acquisition costs a context switch from then on. The cure is for such a
//! thread to yield *after* its release until the queue has drained. It then waits for a core outside
//! the queue, where it holds nobody up.
//!
//! A thread steps aside only if it holds briefly and has lately come straight back to sleep, and
//! for little longer than its last sleep, which is the wait that it is avoiding.

use crate::sync::{MODEL, now, yield_now};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// Holds and absences longer than this dwarf a context switch, so a convoy costs them little.
const BRIEF: Duration = Duration::from_micros(20);
/// How many times a thread steps aside for having been caught in a convoy once.
const CREDIT: u8 = 8;
/// The longest that a thread keeps yielding.
const LONGEST: Duration = Duration::from_millis(2);

#[derive(Clone, Copy)]
struct Habit {
    /// When the last sleep ended, and how long it was, until the release that follows it.
    woke: Option<(Instant, Duration)>,
    /// When the thread last left a backlog behind after a brief hold.
    left: Option<Instant>,
    credit: u8,
}

std::thread_local! {
    static HABIT: Cell<Habit> = const { Cell::new(Habit { woke: None, left: None, credit: 0 }) };
}

/// Runs `sleep`, a wait for a fair lock, and learns from it.
#[cold]
#[inline(never)]
pub(crate) fn note_sleep<T>(sleep: impl FnOnce() -> T) -> T {
    let arrived = now();
    let result = sleep();
    let woke = now();
    let Habit { left, credit, .. } = HABIT.get();
    let came_straight_back = left.is_some_and(|left| arrived - left < 2 * BRIEF);
    let credit = if came_straight_back { CREDIT } else { credit };
    HABIT.set(Habit {
        woke: Some((woke, woke - arrived)),
        left: None,
        credit,
    });
    result
}

/// Runs `wake`, and then yields while there is a `backlog` if this thread is part of a convoy.
pub(crate) fn after(wake: impl FnOnce(), backlog: impl Fn() -> bool) {
    let Habit {
        woke, mut credit, ..
    } = HABIT.get();
    let brief_hold = woke.filter(|&(woke, _)| !MODEL && now() - woke < BRIEF);
    wake();
    let Some((_, slept)) = brief_hold else { return };

    if credit > 0 {
        credit -= 1;
        let end = now() + (2 * slept + BRIEF).min(LONGEST);
        while backlog() && now() < end {
            yield_now();
        }
    }
    HABIT.set(Habit {
        woke: None,
        left: Some(now()),
        credit,
    });
}
