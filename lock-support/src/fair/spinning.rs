//! How long a waiter in a sleeping lock's queue spins.

use super::flags::{ASLEEP, Flags, SLOW};
use crate::sync::MODEL;
use crate::waiting::clock::Stamp;
use crate::waiting::spin::{Spinner, Stop, has_shared_its_core};
use crate::waiting::usage::Usage;

/// The rounds of polling between two looks at a queue that moves: 10 to 40 µs. Each look takes a cache
/// line from the holder.
const CALM_ROUNDS: u32 = 40;

/// A [`Waiter::progress`](super::waiter::Waiter::progress), and what it last returned.
pub(super) struct Progress<F> {
    look: F,
    seen: u32,
}

impl<F: Fn() -> u32> Progress<F> {
    #[inline]
    pub(super) fn of(look: F) -> Self {
        let seen = if MODEL { 0 } else { look() };
        Self { look, seen }
    }

    fn has_moved(&mut self) -> bool {
        core::mem::replace(&mut self.seen, (self.look)()) != self.seen
    }
}

/// The rounds for which a waiter that has found the flags `up` polls before it begins to [`spin`].
#[inline]
pub(super) fn first_rounds(up: u8) -> u32 {
    if MODEL || up != 0 || has_shared_its_core() {
        return u32::from(up & SLOW == 0);
    }
    // The queue is probably brisk, and worth a look at the clock only now and then. Without that, the
    // threads that keep it busy would pass for light ones.
    if Usage::is_out_of_date() {
        Usage::note(Stamp::now());
    }
    CALM_ROUNDS
}

/// Polls with `rounds` until that succeeds, or the queue has stood still for too long.
pub(super) fn spin(
    flags: &impl Flags,
    spinner: &mut Spinner,
    progress: &mut Progress<impl Fn() -> u32>,
    mut rounds: impl FnMut(u32) -> bool,
) -> bool {
    if MODEL || flags.any(SLOW) {
        return false;
    }
    let mut has_moved = progress.has_moved();
    while !rounds(if has_moved { CALM_ROUNDS } else { 1 }) {
        if flags.any(SLOW) {
            return false;
        }
        has_moved = progress.has_moved();
        if has_moved {
            spinner.start_over();
        } else if let Err(stop) = spinner.next_round() {
            // Among many waiters each is interrupted, and none would ever see the hold's length.
            if stop == Stop::LongHold || flags.any(ASLEEP) {
                flags.raise(SLOW);
            }
            return false;
        }
    }
    true
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;
    use std::time::{Duration, Instant};

    /// A thread that has lost its core for long is light again, so it gets many tries.
    #[test]
    fn a_thread_that_keeps_a_calm_queue_busy_becomes_heavy() {
        let is_heavy_after_a_while = |_| {
            std::thread::sleep(Duration::from_millis(1));
            let began = Instant::now();
            while began.elapsed() < Duration::from_millis(2) {
                assert_eq!(first_rounds(0), CALM_ROUNDS);
            }
            Usage::arrive(Stamp::now()) != Usage::Light
        };
        assert!((0..1000).any(is_heavy_after_a_while));
    }
}
