//! Sleeping on a flag word, for locks that release with a plain store.
//!
//! ```text
//! releaser                    sleeper
//!   store "free"                raise SLEEPERS
//!   light fence                 full fence
//!   load SLEEPERS, wake         load "free", else sleep
//! ```
//!
//! With two full fences one side would always see the other. The releaser's is only a compiler
//! fence, which is what makes an uncontended lock cost one atomic instruction rather than two. So a
//! release whose store is still on its way to memory can miss a flag that went up at that moment,
//! and be missed in turn. The sleeper alone closes that gap, since a store does arrive:
//!
//! 1. It keeps looking for [`SETTLE`] after raising the flag, which outlasts a store in practice.
//! 2. It never sleeps without a timer, so it gets in even if a store took longer than that.
//!
//! Exclusion never depends on any of this.

use crate::flags::{Flags, SLEEPERS};
use crate::spin::spin_for;
use crate::sync::{MODEL, fence, now, park, unpark_filter};
use core::sync::atomic::Ordering::SeqCst;
use parking_lot_core::{DEFAULT_UNPARK_TOKEN, FilterOp, ParkResult, ParkToken};
use std::time::{Duration, Instant};

/// How long a waiter spins before it sleeps: about what going to sleep and being woken costs.
pub(crate) const SPIN: Duration = Duration::from_micros(10);
/// Several cache misses' worth of time.
const SETTLE: Duration = Duration::from_nanos(500);
/// The first timer. It is longer than a scheduler tick, so setting it reprograms no hardware.
const FIRST_RECHECK: Duration = Duration::from_millis(20);
/// Each timer is this much longer than the last, so a long wait costs only a few wake-ups.
const RECHECK_GROWTH: u32 = 16;

/// How a sleep ended.
#[derive(PartialEq)]
pub(crate) enum Slept {
    Ready,
    /// A release came by, but the waiter is still not ready.
    Woken,
    TimedOut,
}

/// The parking key of a flag word.
pub(crate) fn key(flags: &impl Flags) -> usize {
    core::ptr::from_ref(flags).addr()
}

/// Whether `deadline` has passed. `None` never does.
pub fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| deadline <= now())
}

/// Whichever of `time` and `deadline` comes first.
pub fn earlier(time: Instant, deadline: Option<Instant>) -> Option<Instant> {
    Some(deadline.map_or(time, |deadline| deadline.min(time)))
}

/// Sleeps until `ready`, a wake-up for `turn`, or the deadline.
///
/// # Safety
///
/// `ready` must not panic or call into `parking_lot_core`.
pub(crate) unsafe fn sleep_once(
    flags: &impl Flags,
    turn: usize,
    deadline: Option<Instant>,
    mut ready: impl FnMut() -> bool,
) -> Slept {
    let mut recheck = FIRST_RECHECK;
    loop {
        flags.raise(SLEEPERS);
        if !MODEL && spin_for(SETTLE, &mut ready) {
            return Slept::Ready;
        }

        // The models have no timer, so that they report every wake-up the protocol loses.
        let timer = now()
            .checked_add(recheck)
            .filter(|&timer| !MODEL && deadline.is_none_or(|deadline| timer < deadline));
        let mut was_ready = false;
        let validate = || {
            // Only holders of the queue's lock lower the flag, so it stays up while we sleep.
            let raised = flags.any(SLEEPERS);
            // Pairs with the releaser's light fence.
            fence(SeqCst);
            was_ready = ready();
            raised && !was_ready
        };
        let timed_out = |_, was_last| {
            // Lowering the flag just to raise it again would reopen the gap.
            if was_last && timer.is_none() {
                flags.lower(SLEEPERS);
            }
        };
        let limit = timer.or(deadline);
        // SAFETY: The key is the address of a word we borrow, and the caller vouches for `ready`.
        let result = unsafe {
            park(
                key(flags),
                validate,
                || (),
                timed_out,
                ParkToken(turn),
                limit,
            )
        };

        match result {
            _ if was_ready || ready() => return Slept::Ready,
            ParkResult::TimedOut if timer.is_some() => {
                recheck = recheck.saturating_mul(RECHECK_GROWTH);
            }
            ParkResult::TimedOut => return Slept::TimedOut,
            _ if has_passed(deadline) => return Slept::TimedOut,
            _ => return Slept::Woken,
        }
    }
}

/// Sleeps until `ready`, or returns `false` at the deadline. Whoever makes it ready must then check
/// [`has_sleepers`] and [`wake`] its `turn`.
///
/// # Safety
///
/// `ready` must not panic or call into `parking_lot_core`.
pub unsafe fn sleep_until(
    flags: &impl Flags,
    turn: usize,
    deadline: Option<Instant>,
    mut ready: impl FnMut() -> bool,
) -> bool {
    loop {
        // SAFETY: The caller vouches for `ready`.
        match unsafe { sleep_once(flags, turn, deadline, &mut ready) } {
            Slept::Woken => {}
            outcome => return outcome == Slept::Ready,
        }
    }
}

/// [`sleep_until`], after a brief spin.
///
/// # Safety
///
/// `ready` must not panic or call into `parking_lot_core`.
pub unsafe fn wait_until(
    flags: &impl Flags,
    turn: usize,
    deadline: Option<Instant>,
    mut ready: impl FnMut() -> bool,
) -> bool {
    // SAFETY: The caller vouches for `ready`.
    spin_for(SPIN, &mut ready) || unsafe { sleep_until(flags, turn, deadline, ready) }
}

/// Whether the store that the caller just made may have a sleeper to [`wake`].
#[inline]
#[cfg_attr(loom, track_caller)]
pub fn has_sleepers(flags: &impl Flags) -> bool {
    // Pairs with the fence in `sleep_once`.
    crate::sync::light_fence();
    flags.any(SLEEPERS)
}

/// Wakes the threads that sleep on `flags` for `turn`, and no others.
#[cold]
#[cfg_attr(loom, track_caller)]
pub fn wake(flags: &impl Flags, turn: usize) {
    wake_some(flags, turn, usize::MAX);
}

/// [`wake`], for at most `count` threads.
#[cfg_attr(loom, track_caller)]
pub(crate) fn wake_some(flags: &impl Flags, turn: usize, count: usize) {
    let filter = pick(ParkToken(turn), count);
    // SAFETY: The key is the address of a word we borrow, and neither closure panics or parks.
    unsafe {
        unpark_filter(key(flags), filter, |result| {
            if !result.have_more_threads {
                flags.lower(SLEEPERS);
            }
            DEFAULT_UNPARK_TOKEN
        });
    }
}

/// A filter for `unpark_filter` that picks the `count` longest sleepers among those with `token`.
pub(crate) fn pick(token: ParkToken, mut count: usize) -> impl FnMut(ParkToken) -> FilterOp {
    move |sleeper| match count {
        0 => FilterOp::Stop,
        _ if sleeper != token => FilterOp::Skip,
        _ => {
            count -= 1;
            FilterOp::Unpark
        }
    }
}
