//! The timer of the sleeper that watches for what is kept to lapse.
//!
//! If it fires when the lock has been taken after all, it costs a wake-up. If it is late, the lock
//! stands idle for an absent waiter. So where holds are long it outlasts the thread's usual wait, unless
//! the thread has lately met such a waiter.

use super::state::{LAPSE, State};
use core::cell::Cell;
use std::time::Duration;

/// About a time slice. With 16 ms, holds of 10 ms took a third less processor time, but a program with
/// threads at nice 19 lost a fifth of its throughput: those come late, yet before such a timer.
const LONGEST_MICROS: u16 = 3000;
/// How much each wait adds to the limit, so that an absent waiter is forgotten after some dozens.
const RECOVERY_MICROS: u16 = 50;

crate::local! {
    /// How long the thread's last wait took, and the limit on its timer, in microseconds.
    static WAITS: Cell<(u16, u16)> = Cell::new((0, LONGEST_MICROS));
}

/// The timer for a sleep behind `state`.
pub(super) fn timer(state: State) -> Duration {
    let (last, limit) = WAITS.get();
    let micros = if state.is_slow() {
        last.saturating_mul(2)
    } else {
        0
    };
    Duration::from_micros(micros.min(limit).into()).max(LAPSE)
}

/// Says that the lock was still kept when the timer fired. The next timer is short, so it shows the lapse
/// even if this one fired just as `KEPT_AT` wrapped.
pub(super) fn note_absence() {
    WAITS.set((0, 0));
}

/// Says that a wait has ended after `micros`.
pub(super) fn note_wait(micros: u32) {
    let limit = LONGEST_MICROS.min(WAITS.get().1 + RECOVERY_MICROS);
    WAITS.set((micros.try_into().unwrap_or(u16::MAX), limit));
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    use super::*;
    use crate::bounded::state::Pace;

    #[test]
    fn the_timer_outlasts_long_waits_but_not_soon_after_an_absence() {
        let (slow, usual) = (State(0).paced(Pace::Slow), Duration::from_millis(2));
        let after_waits = |count| {
            (0..count).for_each(|_| note_wait(2000));
            timer(slow)
        };
        assert!(after_waits(1) > usual);
        assert_eq!(timer(State(0)), LAPSE);
        note_absence();
        assert_eq!(after_waits(0), LAPSE);
        assert!(after_waits(20) <= Duration::from_millis(1));
        assert!(after_waits(1000) > usual);
    }
}
