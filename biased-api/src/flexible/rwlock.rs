//! The flexible reader-writer lock.

use super::pair::{Pair, Side};
use crate::bias::{Bias, sealed::Sealed};
use bounded_api::internal::{Limit, Mode};
use core::sync::atomic::Ordering::Relaxed;
use lock_api::{RawRwLock, RawRwLockDowngrade};
use lock_support::internal::{Access, AtomicU8, Kind, Tracker, abort_on_unwind};
use std::{fmt, thread::ThreadId};

/// A raw reader-writer lock made of a fenced two-party lock and the N-thread raw lock `N`.
///
/// The process aborts beyond 2^29 live or forgotten read guards of guests.
pub struct RawFlexibleRwLock<N> {
    pair: Pair,
    guests: N,
    /// Whether a writer is in, which the pair's flags cannot tell from one that waits. It is only a
    /// report, and the lock orders its writers, so it is `Relaxed`.
    written: AtomicU8,
}

impl<N: RawRwLock> RawFlexibleRwLock<N> {
    #[inline(always)]
    fn tracker(&self) -> Tracker {
        Tracker::of(&self.pair, true, Kind::Other)
    }

    #[inline(always)]
    fn read(
        &self,
        limit: Limit,
        lock: impl Fn() -> Option<N::SharedGuard>,
    ) -> Option<Side<N::SharedGuard>> {
        let try_lock = || self.guests.try_lock_shared();
        let attempt =
            || (self.pair).enter(Mode::Shared, Limit::Try, try_lock, self.unlock_reader());
        let enter = || (self.pair).enter(Mode::Shared, limit, lock, self.unlock_reader());
        (self.tracker()).acquire(
            Access::Read,
            limit.patience(),
            || self.is_locked(),
            attempt,
            enter,
        )
    }

    #[inline]
    fn write(
        &self,
        limit: Limit,
        lock: impl Fn() -> Option<N::ExclusiveGuard>,
    ) -> Option<Side<N::ExclusiveGuard>> {
        let try_lock = || self.guests.try_lock_exclusive();
        let attempt =
            || (self.pair).enter(Mode::Exclusive, Limit::Try, try_lock, self.unlock_writer());
        let enter = || (self.pair).enter(Mode::Exclusive, limit, lock, self.unlock_writer());
        let side = (self.tracker()).acquire(
            Access::Write,
            limit.patience(),
            || self.is_locked(),
            attempt,
            enter,
        )?;
        self.written.store(1, Relaxed);
        Some(side)
    }

    fn unlock_reader(&self) -> impl Fn(N::SharedGuard) {
        // SAFETY: This file passes it only read guards that `self.guests` gave this thread.
        |guard| unsafe { self.guests.unlock_shared(guard) }
    }

    fn unlock_writer(&self) -> impl Fn(N::ExclusiveGuard) {
        // SAFETY: This file passes it only write guards that `self.guests` gave this thread.
        |guard| unsafe { self.guests.unlock_exclusive(guard) }
    }
}

// SAFETY: `N` keeps the guests' holds compatible with each other, and the pair with the owner's.
unsafe impl<N: RawRwLock> RawRwLock for RawFlexibleRwLock<N> {
    const INIT: Self = Self {
        pair: Pair::new(),
        guests: N::INIT,
        written: AtomicU8::new(0),
    };

    type SharedGuard = Side<N::SharedGuard>;
    type ExclusiveGuard = Side<N::ExclusiveGuard>;

    #[inline]
    fn lock_shared(&self) -> Self::SharedGuard {
        let (attempt, wait) = (
            || self.guests.try_lock_shared(),
            || self.guests.lock_shared(),
        );
        let side = self.read(Limit::NONE, || {
            Some(Tracker::wait_on_stranger(attempt, wait))
        });
        side.expect("a wait without a limit succeeds")
    }

    #[inline]
    fn try_lock_shared(&self) -> Option<Self::SharedGuard> {
        self.read(Limit::Try, || self.guests.try_lock_shared())
    }

    #[inline]
    unsafe fn unlock_shared(&self, side: Self::SharedGuard) {
        self.tracker().release(Access::Read);
        self.pair.leave(side, Mode::Shared, self.unlock_reader());
    }

    #[inline]
    fn lock_exclusive(&self) -> Self::ExclusiveGuard {
        let (attempt, wait) = (
            || self.guests.try_lock_exclusive(),
            || self.guests.lock_exclusive(),
        );
        let side = self.write(Limit::NONE, || {
            Some(Tracker::wait_on_stranger(attempt, wait))
        });
        side.expect("a wait without a limit succeeds")
    }

    #[inline]
    fn try_lock_exclusive(&self) -> Option<Self::ExclusiveGuard> {
        self.write(Limit::Try, || self.guests.try_lock_exclusive())
    }

    #[inline]
    unsafe fn unlock_exclusive(&self, side: Self::ExclusiveGuard) {
        self.written.store(0, Relaxed);
        self.tracker().release(Access::Write);
        self.pair.leave(side, Mode::Exclusive, self.unlock_writer());
    }

    fn is_locked(&self) -> bool {
        self.pair.is_held() || self.guests.is_locked()
    }

    fn is_locked_exclusive(&self) -> bool {
        self.written.load(Relaxed) != 0
    }
}

// SAFETY: Both locks go from a write to a read in one step. If `N` unwinds it has released its
// hold, and we abort, since the pair's hold would be left behind.
unsafe impl<N: RawRwLockDowngrade> RawRwLockDowngrade for RawFlexibleRwLock<N> {
    unsafe fn downgrade(&self, side: Self::ExclusiveGuard) -> Self::SharedGuard {
        self.written.store(0, Relaxed);
        self.tracker().downgrade(Access::Write, Access::Read);
        self.pair.downgrade(&side);
        // SAFETY: The guard is the one that `self.guests` gave for this hold.
        let downgrade = |guard| unsafe { self.guests.downgrade(guard) };
        abort_on_unwind(|| side.map(downgrade))
    }
}

impl<N> Sealed for RawFlexibleRwLock<N> {}

impl<N: RawRwLock> Bias for RawFlexibleRwLock<N> {
    fn biased_to(&self) -> Option<ThreadId> {
        self.pair.owner()
    }

    fn bias_to_current_thread(&self) -> bool {
        // SAFETY: That is the exclusive lock.
        unsafe {
            self.pair.transfer(
                self.guests.is_locked(),
                || self.guests.try_lock_exclusive(),
                self.unlock_writer(),
            )
        }
    }
}

impl<N> fmt::Debug for RawFlexibleRwLock<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawFlexibleRwLock")
            .field("biased_to", &self.pair.owner())
            .finish()
    }
}
