//! The lock: a ticket lock that picks the one guest who may go to the desk.

use super::desk::Desk;
use super::posts::{self, Granting, grant_until};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_api::GuardNoSend;
use lock_support::internal::{AtomicPtr, Exclusive, Kind};
use std::sync::Arc;
use std::{fmt, ptr};

type GuestLock = ticket_api::RawTicketLock<Granting>;

/// A raw mutex whose [`Owner`](super::Owner) grants it to guests on request.
pub struct RawAsymmetricMutex {
    /// Null until the first claim sets it under `guests`. It then owns a count of the `Arc`.
    desk: AtomicPtr<Desk>,
    guests: GuestLock,
}

impl RawAsymmetricMutex {
    #[inline]
    fn desk(&self) -> Option<&Desk> {
        // Acquire pairs with the store in `shared_desk`.
        // SAFETY: Our count keeps the desk alive until we are dropped.
        unsafe { self.desk.load(Acquire).as_ref() }
    }

    /// Makes the calling thread the owner if the lock is free and has none.
    pub(super) fn claim(&self) -> Option<&Desk> {
        // The hold may be the caller's, which must not enrol with one.
        if self.is_held() {
            return None;
        }
        let claimed = posts::take_up(|staff| {
            self.try_acquire_as_guest() && {
                staff(self.shared_desk());
                // SAFETY: We took it just above.
                unsafe { self.guests.release() };
                true
            }
        })?;
        self.desk().filter(|_| claimed)
    }

    /// The caller holds `guests`.
    fn shared_desk(&self) -> Arc<Desk> {
        if self.desk().is_none() {
            // Release pairs with `desk`.
            self.desk
                .store(Arc::into_raw(Desk::new()).cast_mut(), Release);
        }
        let desk = self.desk.load(Relaxed);
        // SAFETY: The pointer is from `into_raw`, and the new `Arc` gets a count of its own.
        unsafe {
            Arc::increment_strong_count(desk);
            Arc::from_raw(desk)
        }
    }

    #[cold]
    fn wait_as_owner(desk: &Desk) {
        // Granting this desk again could keep us out for ever.
        grant_until(Some(desk), || desk.owner_tries());
    }

    #[inline(never)]
    fn acquire_as_guest(&self) {
        self.guests.acquire();
        if let Some(desk) = self.desk() {
            grant_until(None, || desk.is_idle());
            desk.request();
            grant_until(None, || desk.is_granted() || desk.is_unstaffed());
        }
    }

    fn try_acquire_as_guest(&self) -> bool {
        if !self.guests.try_acquire() {
            return false;
        }
        let acquired = self
            .desk()
            .is_none_or(|desk| desk.is_idle() && desk.is_unstaffed());
        if !acquired {
            // SAFETY: We took it just above.
            unsafe { self.guests.release() };
        }
        acquired
    }
}

// SAFETY: One guest at a time enters, by a grant or when there is no owner and no hold of one. The
// owner enters only while no grant is out and it is not inside already, and grants only from
// outside.
unsafe impl Exclusive for RawAsymmetricMutex {
    const UNLOCKED: Self = Self {
        desk: AtomicPtr::new(ptr::null_mut()),
        guests: GuestLock::UNLOCKED,
    };

    const IS_TRACKED: bool = false;
    const KIND: Kind = Kind::Spinning;

    #[inline]
    fn acquire(&self) {
        match self.desk() {
            Some(desk) if desk.is_ours() => {
                if !desk.owner_tries() {
                    Self::wait_as_owner(desk);
                }
            }
            _ => self.acquire_as_guest(),
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        match self.desk() {
            Some(desk) if desk.is_ours() => desk.owner_tries(),
            _ => self.try_acquire_as_guest(),
        }
    }

    #[inline]
    unsafe fn release(&self) {
        let desk = self.desk();
        if let Some(desk) = desk.filter(|desk| desk.is_occupied()) {
            return desk.owner_leaves();
        }
        // A guest that came in by `try_lock` made no request.
        let requested = desk.filter(|desk| !desk.is_idle());
        // SAFETY: The caller holds the lock, and not as the owner.
        unsafe { self.guests.release() };
        if let Some(desk) = requested {
            desk.guest_leaves();
        }
    }

    fn is_held(&self) -> bool {
        match self.desk() {
            Some(desk) if !desk.is_unstaffed() => desk.is_occupied() || desk.is_granted(),
            desk => self.guests.is_held() || desk.is_some_and(|desk| !desk.is_idle()),
        }
    }

    fn is_wanted(&self) -> bool {
        self.guests.is_wanted()
            || self.guests.is_held() && self.desk().is_some_and(Desk::is_occupied)
    }
}

lock_support::impl_raw_mutex!(base [] RawAsymmetricMutex, GuardNoSend);

impl Drop for RawAsymmetricMutex {
    fn drop(&mut self) {
        let desk = self.desk.load(Relaxed);
        if !desk.is_null() {
            // SAFETY: The pointer is from `into_raw`, and this is our count.
            drop(unsafe { Arc::from_raw(desk) });
        }
    }
}

impl fmt::Debug for RawAsymmetricMutex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawAsymmetricMutex")
            .field("locked", &self.is_held())
            .finish()
    }
}
