//! The write side of a reader-writer lock, as a mutex.

use biased_api::Bias;
use lock_api::{RawMutex, RawMutexFair, RawMutexTimed, RawRwLock, RawRwLockFair, RawRwLockTimed};

use super::Basic;
use crate::mutex::Biased;

pub(crate) struct AsMutex<R>(pub(crate) R);

// SAFETY: An exclusive acquisition of `R` gives all that a mutex must.
unsafe impl<R: RawRwLock> RawMutex for AsMutex<R> {
    const INIT: Self = Self(R::INIT);

    type Guard = R::ExclusiveGuard;

    fn lock(&self) -> Self::Guard {
        self.0.lock_exclusive()
    }

    fn try_lock(&self) -> Option<Self::Guard> {
        self.0.try_lock_exclusive()
    }

    unsafe fn unlock(&self, guard: Self::Guard) {
        // SAFETY: The caller holds the mutex, which is to hold `R` exclusively.
        unsafe { self.0.unlock_exclusive(guard) }
    }

    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}

// SAFETY: As for `RawMutex`.
unsafe impl<R: RawRwLockFair> RawMutexFair for AsMutex<R> {
    unsafe fn unlock_fair(&self, guard: Self::Guard) {
        // SAFETY: As in `unlock`.
        unsafe { self.0.unlock_exclusive_fair(guard) }
    }

    unsafe fn bump(&self, guard: &mut Self::Guard) {
        // SAFETY: As in `unlock`.
        unsafe { self.0.bump_exclusive(guard) }
    }
}

// SAFETY: As for `RawMutex`.
unsafe impl<R: RawRwLockTimed> RawMutexTimed for AsMutex<R> {
    type Duration = R::Duration;
    type Instant = R::Instant;

    fn try_lock_for(&self, timeout: R::Duration) -> Option<Self::Guard> {
        self.0.try_lock_exclusive_for(timeout)
    }

    fn try_lock_until(&self, deadline: R::Instant) -> Option<Self::Guard> {
        self.0.try_lock_exclusive_until(deadline)
    }
}

impl<R: Basic + Bias> Biased for AsMutex<R> {
    fn bias(&self) -> &dyn Bias {
        &self.0
    }
}
