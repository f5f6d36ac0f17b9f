//! What an algorithm implements to become a family of fair locks.

use super::policy::Wait;
use crate::waiting::flags::{FOLLOWED, Flags, LED};

/// The bits that an algorithm sets aside for its waiting room. They are the lowest of their word.
pub const ROOM_BITS: u8 = LED | FOLLOWED;

/// Raised while the waiting room is in use. Nobody may then join the algorithm's own queue.
pub const ROOM: u8 = LED;

/// An algorithm that orders waiters. It knows nothing of sleeping or timeouts: it keeps
/// [`ROOM_BITS`] for them, and describes each [`Waiter`](crate::internal::Waiter) to the policy,
/// with its own address as the lock's.
///
/// # Safety
///
/// Implementations must give mutual exclusion with acquire and release ordering, whatever the flags
/// say, and must not unwind. `is_held` must not call into `parking_lot_core`, nor must
/// `try_acquire` or the closure that `release` returns.
pub unsafe trait Protocol: Sync {
    /// An unlocked lock.
    const UNLOCKED: Self;

    /// The word with the [`ROOM_BITS`] in it.
    fn flags(&self) -> &impl Flags;

    /// Takes the lock if it is free and nobody is queued, ignoring the flags.
    fn try_acquire(&self) -> bool;

    /// The fast path: takes the lock if it is free, nobody is queued and [`ROOM`] is down. It may
    /// fail for no reason.
    #[inline]
    fn acquire_if_idle(&self) -> bool {
        !self.flags().any(ROOM) && self.try_acquire()
    }

    /// Takes the lock, queueing if need be. Where `W` sleeps, it returns `false` instead if it
    /// finds [`ROOM`] raised or its queue full.
    fn acquire<W: Wait>(&self) -> bool;

    /// Frees the lock or passes it on, and touches it no more. Where `W` sleeps, the result gives the
    /// distance that each place has after this release: 0 for the waiter that may enter.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    unsafe fn release<W: Wait>(&self) -> impl Fn(u32) -> u32 + use<Self, W>;

    /// Whether the lock is held or has a queue.
    fn is_held(&self) -> bool;

    /// Whether the lock, which the caller holds, has a queue.
    fn has_queue(&self) -> bool;
}
