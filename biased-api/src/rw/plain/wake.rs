//! Whom to wake. Nothing here touches the lock, which may have been freed.
//!
//! A release wakes a reader or two and not all, and each reader that gets in wakes two more. That keeps
//! the release prompt, and wastes few wake-ups if the lock is taken again before they run.

use super::line::{ROUNDS, Round, Tally};
use super::lock::Side;
use core::sync::atomic::Ordering::Relaxed;
use crossbeam_utils::CachePadded;
use lock_support::internal::{AtomicBool, Bell, MODEL, current_cpu, sleep};
use std::time::Duration;

/// The ring that the closer sleeps for.
pub(super) const CLOSER: u32 = 2 * ROUNDS;

/// The ring that the waiters of one round sleep for.
pub(super) fn ring_for(side: Side, round: Round) -> u32 {
    side as u32 * ROUNDS + round.0
}

/// Wakes those who may go on after a release that left the lines at these tallies.
#[cold]
#[inline(never)]
pub(super) fn after_release(bell: Bell, [readers, claimants]: [Tally; 2]) {
    let is_waking = is_waking_here();
    is_waking.inspect(|it| it.store(true, Relaxed));
    if claimants.has_turn() {
        bell.ring_one(ring_for(Side::Claimants, claimants.previous_round()));
    }
    // During a turn this one is woken to see that it does not stall.
    bell.ring_one(ring_for(Side::Claimants, claimants.round()));
    after_opening(bell, readers);
    is_waking.inspect(|it| it.store(false, Relaxed));
}

/// The readers' part of [`after_release`].
pub(super) fn after_opening(bell: Bell, readers: Tally) {
    let admitted = ring_for(Side::Readers, readers.previous_round());
    // A promised turn is too slow to lapse for it to hang on one reader that may be suspended.
    if readers.has_turn() && readers.is_promised() {
        bell.ring(admitted);
    } else if readers.has_turn() {
        // Two, so that one which is suspended does not strand the rest.
        more_readers(bell, readers.previous_round());
    }
    bell.ring_one(ring_for(Side::Readers, readers.round()));
}

/// Wakes whoever waited for the turn of `round` to end, and any of that round who missed it.
pub(super) fn after_turn(bell: Bell, side: Side, round: Round) {
    bell.ring(ring_for(side, round));
    if side == Side::Readers {
        bell.ring(CLOSER);
    }
}

/// The share of a reader that has got in, while the lock is open to the others of `round`.
pub(super) fn more_readers(bell: Bell, round: Round) {
    const EACH: usize = if MODEL { 1 } else { 2 };

    (0..EACH).for_each(|_| bell.ring_one(ring_for(Side::Readers, round)));
}

/// Whether a thread on the caller's CPU is in [`after_release`]. It is only advice.
fn is_waking_here() -> Option<&'static AtomicBool> {
    static BY_CPU: [CachePadded<AtomicBool>; 64] =
        [const { CachePadded::new(AtomicBool::new(false)) }; _];

    Some(&BY_CPU[current_cpu()? as usize % BY_CPU.len()])
}

/// Lets the thread that woke the caller finish its unlock, if the caller has taken its CPU.
///
/// Otherwise busy readers would run in the open lock for a time slice each, while the writer waited
/// to return. A yield could lose the caller a whole slice, so it takes the shortest of sleeps.
pub(super) fn give_back_cpu() {
    if is_waking_here().is_some_and(|it| it.load(Relaxed)) {
        sleep(Duration::from_micros(1));
    }
}
