//! How long a waiter in a sleeping lock's queue spins.

use super::flags::{ASLEEP, Flags, SLOW};
use crate::sync::MODEL;
use crate::waiting::clock::Stamp;
use crate::waiting::sharing::Core;
use crate::waiting::spin::{Spinner, Stop};
use crate::waiting::usage::Usage;

/// The rounds of polling between two looks at a queue that moves: 10 to 40 µs. Each look takes a cache
/// line from the holder.
const CALM_ROUNDS: u32 = 40;

/// Far fewer than a brisk queue serves in that time.
const FEW: u32 = 3;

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

    /// About how many waiters have been served since the last look.
    fn advance(&mut self) -> u32 {
        core::mem::replace(&mut self.seen, (self.look)()).abs_diff(self.seen)
    }
}

/// Reports now and then that the caller is busy. The threads of a brisk queue read no other clock, and
/// would pass for light ones.
#[inline]
pub(super) fn keep_up_to_date() {
    if !MODEL && Usage::is_out_of_date() {
        Usage::note(Stamp::now());
    }
}

/// The rounds until the next look at a queue that seems brisk, or does not. If another thread wants our
/// core, it may be the next in that queue.
#[inline]
pub(super) fn rounds_for(is_brisk: bool) -> u32 {
    if is_brisk && Core::get() == Core::Own {
        CALM_ROUNDS
    } else {
        1
    }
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
    // Those ahead may have been served at once, up to one that has no core.
    let mut has_moved = progress.advance() > FEW;
    while !rounds(rounds_for(has_moved)) {
        if flags.any(SLOW) {
            return false;
        }
        has_moved = progress.advance() != 0;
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
                keep_up_to_date();
            }
            Usage::arrive(Stamp::now()) != Usage::Light
        };
        assert!((0..1000).any(is_heavy_after_a_while));
    }
}
