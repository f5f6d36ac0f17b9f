//! A fair lock is an algorithm that orders waiters, joined to a policy for how they wait.

use crate::exclusive::{Exclusive, GuardState};
use crate::flags::{Flags, ROOM, SLEEPERS};
use crate::sync::light_fence;
use crate::wait::Wait;
use core::{fmt, marker::PhantomData};

/// An algorithm that orders waiters. It knows nothing of sleeping or timeouts: it keeps two flag
/// bits for them, and names each waiter's place with a *turn*, any number but `usize::MAX`.
///
/// # Safety
///
/// Implementations must give mutual exclusion with acquire and release ordering, whatever the flags
/// say, and must not unwind. The word of `flags` must be at least two bytes wide, since the
/// addresses of its first two are parking keys.
pub unsafe trait Protocol {
    /// An unlocked lock.
    const UNLOCKED: Self;

    /// Whether no two waiters ever have the same turn, so that a wake-up can stop at the first.
    const TURNS_ARE_UNIQUE: bool;

    /// The word with [`SLEEPERS`] and [`ROOM`] in it.
    fn flags(&self) -> &impl Flags;

    /// Takes the lock if it is free and nobody is queued, ignoring the flags.
    fn try_acquire(&self) -> bool;

    /// Takes the lock, queueing if need be. Where `W` sleeps, it returns `false` instead if it
    /// finds [`ROOM`] raised or its queue full.
    fn acquire<W: Wait>(&self) -> bool;

    /// Frees the lock or passes it on.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    unsafe fn release(&self);

    /// The turn of the waiter that may enter after the caller's release, or that of a later one.
    fn turn(&self) -> usize;

    /// Whether the lock is held or has a queue.
    fn is_held(&self) -> bool;

    /// Whether the lock, which the caller holds, has a queue.
    fn has_queue(&self) -> bool;
}

/// A raw mutex that serves waiters in the order of algorithm `P`, and has them wait by policy `W`.
///
/// The lock crates name it after their algorithm, as in `RawTicketLock<W>`.
pub struct RawFair<P, W> {
    protocol: P,
    policy: PhantomData<fn() -> W>,
}

impl<P: Protocol, W: Wait> RawFair<P, W> {
    #[inline]
    fn room_is_occupied(&self) -> bool {
        W::SLEEPS && self.protocol.flags().any(ROOM)
    }

    /// # Safety
    ///
    /// The caller must hold the lock.
    #[inline]
    unsafe fn release_and_wake(&self, prompt: bool) {
        // SAFETY: The caller holds the lock.
        unsafe { self.protocol.release() };
        if W::SLEEPS {
            // Pairs with the fence in `sleep::sleep_once`.
            light_fence();
            if self.protocol.flags().any(SLEEPERS | ROOM) {
                W::after_release(&self.protocol, prompt);
            }
        }
    }
}

// SAFETY: Only `P` grants the lock, and no policy parks in `after_release`.
unsafe impl<P: Protocol, W: Wait> Exclusive for RawFair<P, W> {
    const UNLOCKED: Self = Self {
        protocol: P::UNLOCKED,
        policy: PhantomData,
    };

    #[inline]
    fn acquire(&self) {
        if !self.protocol.acquire::<W>() {
            W::acquire_behind_room(&self.protocol);
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        !self.room_is_occupied() && self.protocol.try_acquire()
    }

    #[inline]
    unsafe fn release(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.release_and_wake(false) }
    }

    #[inline]
    unsafe fn release_promptly(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.release_and_wake(true) }
    }

    #[cold]
    unsafe fn give_way(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.release_promptly() };
        self.acquire();
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.protocol.is_held() || self.room_is_occupied()
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        self.protocol.has_queue() || self.room_is_occupied()
    }
}

#[cfg(feature = "std")]
// SAFETY: The room takes the lock only through `P`.
unsafe impl<P: Protocol> crate::exclusive::Timed for RawFair<P, crate::Park> {
    #[inline]
    fn acquire_until(&self, deadline: Option<std::time::Instant>) -> bool {
        let Some(deadline) = deadline else {
            self.acquire();
            return true;
        };
        self.try_acquire() || crate::room::acquire_until(&self.protocol, deadline)
    }
}

crate::impl_raw_mutex!(base [P: Protocol, W: Wait] RawFair<P, W>, GuardState);
crate::impl_raw_mutex!(fair [P: Protocol, W: Wait] RawFair<P, W>);
#[cfg(feature = "std")]
crate::impl_raw_mutex!(timed [P: Protocol] RawFair<P, crate::Park>);

impl<P: Protocol, W: Wait> fmt::Debug for RawFair<P, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawFair")
            .field("locked", &self.is_held())
            .finish()
    }
}
