//! A reader-writer lock with a stand-in's guards.

use crate::version::{Version, biased, plain};
use biased_api::impl_raw_rwlock;
use biased_api::plain::{Fairness, Limit, Mode, ReaderWriter};
use std::marker::PhantomData;

/// A lock that any thread may release, so that its guards may be `Send`.
pub trait Sendable: ReaderWriter {}

impl Sendable for plain::RawRwLock {}
impl Sendable for biased::RawRwLock {}

/// The raw lock `L`, as a type of the stand-in `V`. Every read is recursive if `RECURSIVE`.
pub struct RawRwLock<L, V, const RECURSIVE: bool>(L, PhantomData<fn() -> V>);

// SAFETY: Every method is `L`'s, and the callers' promises carry over to it.
unsafe impl<L: Sendable, V: Version, const RECURSIVE: bool> ReaderWriter
    for RawRwLock<L, V, RECURSIVE>
{
    const UNLOCKED: Self = Self(L::UNLOCKED, PhantomData);
    const IS_TRACKED: bool = V::DETECTS_DEADLOCKS;
    const IS_RECURSIVE: bool = RECURSIVE;

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        match mode {
            Mode::Shared if RECURSIVE => self.0.read_recursively(limit),
            _ => self.0.acquire(mode, limit),
        }
    }

    #[inline(always)]
    fn read_recursively(&self, limit: Limit) -> bool {
        self.0.read_recursively(limit)
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        // SAFETY: As for the trait.
        unsafe { self.0.release(mode, fairness) }
    }

    #[inline]
    unsafe fn upgrade(&self, limit: Limit) -> bool {
        // SAFETY: As for the trait.
        unsafe { self.0.upgrade(limit) }
    }

    #[inline]
    unsafe fn downgrade(&self, from: Mode, to: Mode) {
        // SAFETY: As for the trait.
        unsafe { self.0.downgrade(from, to) }
    }

    #[inline]
    fn is_wanted(&self, mode: Mode) -> bool {
        self.0.is_wanted(mode)
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.0.is_held()
    }

    #[inline]
    fn is_held_exclusively(&self) -> bool {
        self.0.is_held_exclusively()
    }
}

impl_raw_rwlock!(
    [L: Sendable, V: Version, const RECURSIVE: bool] RawRwLock<L, V, RECURSIVE>,
    V::Guard,
    V::GuardMarker
);
