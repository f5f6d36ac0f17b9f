//! Waiting for a lock that will be handed over: spin while the queue moves, and otherwise sleep.
//!
//! A release that loads no flags is a plain store, and misses a waiter that falls asleep in between.
//! So unless `EXACT` is up, the waiter that raises `ASLEEP` sets a [`Backstop`], and on waking does
//! for the other sleepers what that release would have done.

use super::flags::{ASLEEP, EXACT, Flags, SLOW};
use super::protocol::{Key, Protocol};
use super::waiter::{Poller, Waiter};
use crate::sync::{HAS_CLOCK, MODEL};
use crate::waiting::clock::Stamp;
use crate::waiting::parking::{Backstop, Sleep, Slept, wake_all, wake_first};
use crate::waiting::spin::{PAUSES_PER_ROUND, Spinner, Stop, poll};
use crate::waiting::usage::Usage;
use core::ptr;
use std::time::Instant;

/// The rounds of polling between two looks at a queue that moves: 10 to 40 µs. Each look takes a cache
/// line from the holder.
const CALM_ROUNDS: u32 = 40;

/// A sleeper's token is the address of one of these, on its stack.
type IsDue<'a> = &'a (dyn Fn() -> bool + Sync);

/// Whether the lock is ready for the sleeper with `token`.
///
/// # Safety
///
/// The token must be from [`Key::Turn`], whose lock the caller holds.
pub(super) unsafe fn is_due(token: usize) -> bool {
    // SAFETY: Only `sleep` parks there, and it does not return without that lock.
    unsafe { (*ptr::with_exposed_provenance::<IsDue<'_>>(token))() }
}

/// Waits until the lock is the waiter's, or returns `false` at the deadline.
///
/// # Safety
///
/// The closures of `waiter` must not panic or call into `parking_lot_core`.
#[inline]
pub(super) unsafe fn await_turn(
    lock: &impl Protocol,
    mut waiter: Waiter<impl FnMut() -> u32, impl Fn() -> bool + Sync, impl Fn() -> u32>,
    deadline: Option<Instant>,
) -> bool {
    let mut poller = Poller::new();
    let mut rounds =
        |rounds, poll: &mut _| !MODEL && poller.poll_for(rounds * PAUSES_PER_ROUND, poll);
    // Without a flag the queue is probably brisk, and worth no look at the clock.
    let first = match if MODEL { 0 } else { lock.flags().get() } {
        0 => CALM_ROUNDS,
        up => u32::from(up & SLOW == 0),
    };
    if rounds(first, &mut waiter.poll) {
        return true;
    }
    let (mut backstop, mut now) = (None, Stamp::now());
    Usage::begin_wait(now);
    let is_served = loop {
        let mut spinner = Spinner::new(now, deadline);
        if spin(lock, &mut spinner, &waiter.progress, |count| {
            rounds(count, &mut waiter.poll)
        }) {
            // The last reading will do, since the clock would now be read with the lock held.
            now = spinner.now;
            break true;
        }
        let has_turn = &mut || (waiter.poll)() == 0;
        // SAFETY: The caller vouches for the closures.
        let outcome = unsafe { sleep(lock, deadline, &mut backstop, has_turn, &waiter.is_due) };
        now = Stamp::now();
        if let Some(is_served) = outcome {
            break is_served;
        }
    };
    Usage::end_wait(now);
    is_served
}

/// Polls with `rounds` until that succeeds, or the queue has stood still for too long.
fn spin(
    lock: &impl Protocol,
    spinner: &mut Spinner,
    progress: impl Fn() -> u32,
    mut rounds: impl FnMut(u32) -> bool,
) -> bool {
    if MODEL || lock.flags().any(SLOW) {
        return false;
    }
    let (mut seen, mut count) = (progress(), 1);
    while !rounds(count) {
        if lock.flags().any(SLOW) {
            return false;
        }
        let before = core::mem::replace(&mut seen, progress());
        count = if seen == before { 1 } else { CALM_ROUNDS };
        if seen != before {
            spinner.start_over();
        } else if let Err(stop) = spinner.next_round() {
            if stop == Stop::LongHold {
                lock.flags().raise(SLOW);
            }
            return false;
        }
    }
    true
}

/// Sleeps once. Returns whether the waiter has the lock, if its wait is over.
///
/// # Safety
///
/// The closures must not panic or call into `parking_lot_core`.
unsafe fn sleep(
    lock: &impl Protocol,
    deadline: Option<Instant>,
    backstop: &mut Option<Backstop>,
    has_turn: &mut dyn FnMut() -> bool,
    is_due: IsDue<'_>,
) -> Option<bool> {
    let (key, flags) = (Key::Turn.of(lock), lock.flags());
    // Both flags change only under the queue's lock.
    let needs_timer = |up| HAS_CLOCK && up & EXACT == 0 && (backstop.is_some() || up & ASLEEP == 0);
    let timer = needs_timer(flags.get()).then(|| backstop.unwrap_or(Backstop::FIRST));
    let (mut has_joined, mut is_served) = (false, false);
    let join = || {
        let up = flags.get();
        if needs_timer(up) != timer.is_some() {
            return false;
        }
        has_joined = true;
        if up & ASLEEP == 0 {
            flags.raise(ASLEEP);
        }
        // A release that is under way shows within a moment, unless its thread has lost its core.
        is_served = if timer.is_some() {
            poll(1, &mut *has_turn)
        } else {
            has_turn()
        };
        !is_served
    };
    let sleep = Sleep {
        key,
        token: ptr::from_ref(&is_due).expose_provenance(),
        timer: timer.map(Backstop::length),
        deadline,
    };
    // SAFETY: The key is within the lock, and the caller vouches for `has_turn`.
    let slept = unsafe { sleep.run(join, || ()) };
    if has_joined {
        *backstop = timer;
    }
    if is_served || has_turn() {
        return Some(true);
    }
    match slept {
        Slept::Refused | Slept::Woken(_) => return None,
        Slept::Timer => {
            backstop.iter_mut().for_each(Backstop::lengthen);
            // SAFETY: The key is within the lock, and the sleepers vouch for their closures.
            unsafe { wake_first(key, |token| self::is_due(token), |_| 0) };
            return None;
        }
        // The first to go back to sleep takes over the backstop.
        // SAFETY: The key is within the lock, and the closure only changes its flags.
        Slept::Deadline if backstop.is_some() => unsafe {
            wake_all(key, || flags.lower(ASLEEP));
        },
        Slept::Deadline => {}
    }
    Some(false)
}
