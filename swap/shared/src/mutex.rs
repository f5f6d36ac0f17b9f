//! A mutex with a stand-in's guards.

use crate::version::Version;
use lock_support::impl_raw_mutex;
use lock_support::internal::{Exclusive, Kind, Marker, Timed};
use std::{marker::PhantomData, time::Instant};

/// The raw mutex `L`, as a type of the stand-in `V`.
pub struct RawMutex<L, V>(L, PhantomData<fn() -> V>);

// SAFETY: Every method is `L`'s. Any thread may release a `Timed` lock, so guards may be `Send`.
unsafe impl<L: Timed, V: Version> Exclusive for RawMutex<L, V> {
    const UNLOCKED: Self = Self(L::UNLOCKED, PhantomData);
    const IS_TRACKED: bool = V::DETECTS_DEADLOCKS;
    const KIND: Kind = L::KIND;

    #[inline]
    fn acquire(&self) {
        self.0.acquire();
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.0.try_acquire()
    }

    #[inline]
    unsafe fn release(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.0.release() }
    }

    #[inline]
    unsafe fn release_fairly(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.0.release_fairly() }
    }

    #[inline]
    unsafe fn give_way(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.0.give_way() }
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.0.is_held()
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        self.0.is_wanted()
    }
}

// SAFETY: As above.
unsafe impl<L: Timed, V: Version> Timed for RawMutex<L, V> {
    type Monitor = L::Monitor;

    #[inline]
    fn acquire_until(&self, deadline: Option<Instant>) -> bool {
        self.0.acquire_until(deadline)
    }

    #[inline]
    fn with_monitor<T>(&self, wait: impl FnOnce(&L::Monitor) -> T) -> T {
        self.0.with_monitor(wait)
    }
}

impl_raw_mutex!(base [L: Timed, V: Version] RawMutex<L, V>, V::Guard, V::GuardMarker);
impl_raw_mutex!(fair [L: Timed, V: Version] RawMutex<L, V>);
impl_raw_mutex!(timed [L: Timed, V: Version] RawMutex<L, V>);
