//! What a lock tells a waiting policy about one waiter.

use crate::sync::{MODEL, spin_loop};

/// Every place is below this.
pub const PLACES: u32 = 1 << 23;

/// A thread that has a place in a queue, and will be handed the lock.
///
/// Its *distance* is the number of releases until then: 1 for the next in line. Distances are only
/// advice, and may be a little off.
pub struct Waiter<P, D> {
    /// The lock's address.
    pub lock: usize,
    /// Names the waiter to the release that wakes it.
    pub place: u32,
    /// The distance on joining.
    pub joined_at: u32,
    /// Returns 0 once the lock is the waiter's, and must not be called after that. Otherwise it
    /// returns the distance if looking disturbs other threads, and 1 if it does not.
    pub poll: P,
    /// Returns the distance. It may disturb other threads.
    pub distance: D,
}

impl<P: FnMut() -> u32, D> Waiter<P, D> {
    /// Polls for about `pauses` pause instructions, and returns whether the lock is the waiter's.
    ///
    /// Waiters that share a cache line leave gaps in proportion to their distance. Otherwise each
    /// hand-off would wait for all of them to fetch the line again.
    #[inline]
    pub(crate) fn poll_for(&mut self, mut pauses: u32) -> bool {
        /// Less than a hand-off takes, so that no waiter sits out its turn.
        const PAUSES_PER_TURN: u32 = if MODEL { 0 } else { 4 };
        /// Keeps a waiter at the back of a very long queue looking at the clock.
        const LONGEST_GAP: u32 = 512;

        while pauses > 0 {
            let Some(ahead) = (self.poll)().checked_sub(1) else {
                return true;
            };
            let gap = ahead.saturating_mul(PAUSES_PER_TURN).clamp(1, LONGEST_GAP);
            (0..gap).for_each(|_| spin_loop());
            pauses = pauses.saturating_sub(gap);
        }
        false
    }
}
