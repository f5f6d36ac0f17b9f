//! What an algorithm implements to become a family of fair locks.

use super::flags::Flags;
use super::policy::Wait;

/// An algorithm that orders waiters. It knows nothing of sleeping or timeouts: it keeps eight
/// [`Flags`] for them, and describes each [`Waiter`](crate::internal::Waiter) to the policy.
///
/// # Safety
///
/// Implementations must give mutual exclusion with acquire and release ordering, whatever the flags
/// say, must not unwind, and must have four bytes or more. Only `acquire` may call into
/// `parking_lot_core`.
pub unsafe trait Protocol: Sync + Sized {
    /// An unlocked lock.
    const UNLOCKED: Self;

    /// The word with the flags in it.
    fn flags(&self) -> &impl Flags;

    /// Takes the lock if it is free and nobody is queued, ignoring the flags.
    fn try_acquire(&self) -> bool;

    /// The fast path: takes the lock if it is free, nobody is queued and all flags are down. It may
    /// fail for no reason.
    fn acquire_if_idle(&self) -> bool;

    /// Takes the lock, queueing if need be. Where `W` sleeps, it returns `false` instead if it
    /// finds [`ROOM`](super::flags::ROOM) raised or its queue full.
    fn acquire<W: Wait>(&self) -> bool;

    /// Frees the lock or passes it on, and touches it no more.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    unsafe fn release<W: Wait>(&self);

    /// [`release`](Self::release) if all flags are down, and otherwise returns `false`. It may miss a
    /// flag that is raised meanwhile, and may fail for no reason.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    #[inline]
    unsafe fn release_if_unflagged<W: Wait>(&self) -> bool {
        let is_unflagged = !self.flags().any(u8::MAX);
        if is_unflagged {
            // SAFETY: The caller holds the lock.
            unsafe { self.release::<W>() };
        }
        is_unflagged
    }

    /// Whether the lock is held or has a queue.
    fn is_held(&self) -> bool;

    /// Whether the lock, which the caller holds, has a queue.
    fn has_queue(&self) -> bool;
}

/// Where a lock's sleepers are. Each queue is known by the address of one of the lock's bytes.
#[cfg(feature = "std")]
#[derive(Clone, Copy)]
pub(super) enum Key {
    Turn,
    Room,
    Aside,
    Notified,
}

#[cfg(feature = "std")]
impl Key {
    pub(super) fn of<P: Protocol>(self, lock: *const P) -> usize {
        lock.addr() + self as usize
    }
}
