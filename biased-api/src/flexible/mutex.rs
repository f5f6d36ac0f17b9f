//! The flexible mutex.

use super::pair::{Pair, Side};
use crate::bias::{Bias, sealed::Sealed};
use bounded_api::internal::{Limit, Mode};
use lock_api::RawMutex;
use lock_support::internal::{Access, Kind, Tracker};
use std::{fmt, thread::ThreadId};

/// A raw mutex made of a fenced two-party lock and the N-thread raw mutex `N`.
pub struct RawFlexibleMutex<N> {
    pair: Pair,
    guests: N,
}

impl<N: RawMutex> RawFlexibleMutex<N> {
    #[inline(always)]
    fn enter(&self, limit: Limit, lock: impl Fn() -> Option<N::Guard>) -> Option<Side<N::Guard>> {
        let try_lock = || self.guests.try_lock();
        let attempt =
            || (self.pair).enter(Mode::Exclusive, Limit::Try, try_lock, self.unlock_guests());
        let enter = || (self.pair).enter(Mode::Exclusive, limit, lock, self.unlock_guests());
        Tracker::of(&self.pair, true, Kind::Other).acquire(
            Access::Lock,
            limit.patience(),
            || self.is_locked(),
            attempt,
            enter,
        )
    }

    fn unlock_guests(&self) -> impl Fn(N::Guard) {
        // SAFETY: This file passes it only guards that `self.guests` gave this thread.
        |guard| unsafe { self.guests.unlock(guard) }
    }
}

// SAFETY: `N` lets one guest at a time face the owner, and the pair lets one of those two in.
unsafe impl<N: RawMutex> RawMutex for RawFlexibleMutex<N> {
    const INIT: Self = Self {
        pair: Pair::new(),
        guests: N::INIT,
    };

    type Guard = Side<N::Guard>;

    #[inline]
    fn lock(&self) -> Self::Guard {
        let (attempt, wait) = (|| self.guests.try_lock(), || self.guests.lock());
        let lock = || Some(Tracker::wait_on_stranger(attempt, wait));
        let side = self.enter(Limit::NONE, lock);
        side.expect("a wait without a limit succeeds")
    }

    #[inline]
    fn try_lock(&self) -> Option<Self::Guard> {
        self.enter(Limit::Try, || self.guests.try_lock())
    }

    #[inline]
    unsafe fn unlock(&self, side: Self::Guard) {
        Tracker::of(&self.pair, true, Kind::Other).release(Access::Lock);
        self.pair.leave(side, Mode::Exclusive, self.unlock_guests());
    }

    fn is_locked(&self) -> bool {
        self.pair.is_held() || self.guests.is_locked()
    }
}

impl<N> Sealed for RawFlexibleMutex<N> {}

impl<N: RawMutex> Bias for RawFlexibleMutex<N> {
    fn biased_to(&self) -> Option<ThreadId> {
        self.pair.owner()
    }

    fn bias_to_current_thread(&self) -> bool {
        // SAFETY: A mutex locks exclusively.
        unsafe {
            self.pair.transfer(
                self.guests.is_locked(),
                || self.guests.try_lock(),
                self.unlock_guests(),
            )
        }
    }
}

impl<N> fmt::Debug for RawFlexibleMutex<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawFlexibleMutex")
            .field("biased_to", &self.pair.owner())
            .finish()
    }
}
