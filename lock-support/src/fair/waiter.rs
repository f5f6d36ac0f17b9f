//! What a lock tells a waiting policy about one waiter.

use crate::sync::{MODEL, spin_loop};

/// A thread that has a place in a queue, and will be handed the lock.
pub struct Waiter<P, D, Q> {
    /// Returns 0 once the lock is the waiter's, and must not be called after that. Otherwise it
    /// returns the number of releases until then if looking disturbs other threads, and 1 if it does
    /// not.
    pub poll: P,
    /// Whether `poll` may watch other memory than the lock's.
    pub polls_elsewhere: bool,
    /// Whether `poll` would succeed. A release asks this of a sleeper, on its own thread.
    pub is_due: D,
    /// Returns a number that changes by about one for each waiter served. It may disturb other threads.
    pub progress: Q,
}

/// Spaces out one waiter's polls.
///
/// Waiters that share a cache line leave gaps in proportion to their distance. Otherwise each
/// hand-off would wait for all of them to fetch the line again. The proportion follows the queue's
/// pace, so that a gap lasts about half of the wait that is left, and that needs no clock.
pub(crate) struct Poller {
    /// How many waiters were ahead at the last poll.
    ahead: u32,
    pauses_per_turn: u32,
}

impl Poller {
    /// Less than any hand-off takes.
    const FEWEST_PAUSES: u32 = 2;
    /// Bounds the time that the lock stands idle if short holds follow long ones.
    const MOST_PAUSES: u32 = 32;
    /// Keeps a waiter at the back of a very long queue looking at the clock.
    const LONGEST_GAP: u32 = 1024;

    pub(crate) const fn new() -> Self {
        Self {
            ahead: 0,
            pauses_per_turn: 2 * Self::FEWEST_PAUSES,
        }
    }

    /// Calls a [`Waiter::poll`] for about `pauses` pause instructions, and returns whether the lock
    /// is the waiter's.
    #[inline]
    pub(crate) fn poll_for(&mut self, mut pauses: u32, poll: &mut impl FnMut() -> u32) -> bool {
        while pauses > 0 {
            let gap = match poll() {
                0 => return true,
                distance @ 2.. if !MODEL => self.gap(distance - 1).min(pauses),
                _ => 1,
            };
            (0..gap).for_each(|_| spin_loop());
            pauses -= gap;
        }
        false
    }

    fn gap(&mut self, ahead: u32) -> u32 {
        let before = core::mem::replace(&mut self.ahead, ahead);
        if before >= ahead && before - ahead <= before / 3 {
            self.pauses_per_turn = Self::MOST_PAUSES.min(2 * self.pauses_per_turn);
        } else if before / 4 > ahead {
            self.pauses_per_turn = Self::FEWEST_PAUSES.max(self.pauses_per_turn / 2);
        }
        let gap = ahead.saturating_mul(self.pauses_per_turn);
        gap.clamp(1, Self::LONGEST_GAP)
    }
}
