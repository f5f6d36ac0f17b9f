//! Where a [`State`] is kept.

use super::state::{Queue, State};

/// The memory of a bounded lock, which a mutex has to itself and a reader-writer lock shares with its
/// readers. Its methods must not panic or call into `parking_lot_core`.
///
/// # Safety
///
/// The methods must do what they say. The first three bytes from `key` must be within the lock.
pub unsafe trait Word {
    /// The address of the lock.
    fn key(&self) -> usize;

    /// The present state. It orders nothing.
    fn state(&self) -> State;

    /// Applies `change` atomically unless it declines, and returns whether it did. It acquires.
    fn update(&self, change: impl FnMut(State) -> Option<State>) -> bool;

    /// [`update`](Self::update) that releases, and is the last use of the lock if it succeeds.
    fn release(&self, change: impl FnMut(State) -> Option<State>) -> bool;
}

impl Queue {
    /// Each queue is known by the address of one byte of the lock at `key`.
    pub(super) fn key(self, key: usize) -> usize {
        key + (self as usize / Self::Head as usize).ilog2() as usize
    }
}
