//! A form of each lock in which every read is recursive.

/// Declares `RawRwLockRecursive` around the `RawRwLock` in scope, and `parking_lot`'s names for it.
macro_rules! recursive_rwlock {
    ($guard:ty) => {
        /// The raw lock behind [`RecursiveRwLock`].
        #[derive(Debug)]
        pub struct RawRwLockRecursive(pub(crate) RawRwLock);

        const _: () = {
            use crate::rw::{Fairness, Limit, Mode, ReaderWriter};

            // SAFETY: Every hold is the inner lock's, and the callers' promises carry over to it.
            unsafe impl ReaderWriter for RawRwLockRecursive {
                const UNLOCKED: Self = Self(RawRwLock::UNLOCKED);
                const IS_TRACKED: bool = RawRwLock::IS_TRACKED;
                const IS_RECURSIVE: bool = true;

                #[inline(always)]
                fn acquire(&self, mode: Mode, limit: Limit) -> bool {
                    match mode {
                        Mode::Shared => self.0.read_recursively(limit),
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

                fn is_held(&self) -> bool {
                    self.0.is_held()
                }

                fn is_held_exclusively(&self) -> bool {
                    self.0.is_held_exclusively()
                }
            }
        };

        crate::rw::impl_raw_rwlock!(RawRwLockRecursive, $guard);

        /// An [`RwLock`] that a thread may read while it is reading already.
        ///
        /// A read passes a waiting writer whenever the lock has another reader. So readers that keep
        /// overlapping can starve writers.
        pub type RecursiveRwLock<T> = ::lock_api::RwLock<RawRwLockRecursive, T>;

        /// Holds a [`RecursiveRwLock`] for reading until it is dropped.
        pub type RecursiveRwLockReadGuard<'a, T> =
            ::lock_api::RwLockReadGuard<'a, RawRwLockRecursive, T>;

        /// Holds a [`RecursiveRwLock`] for writing until it is dropped.
        pub type RecursiveRwLockWriteGuard<'a, T> =
            ::lock_api::RwLockWriteGuard<'a, RawRwLockRecursive, T>;

        /// Holds a [`RecursiveRwLock`] for reading, with the sole right to upgrade, until it is
        /// dropped.
        pub type RecursiveRwLockUpgradableReadGuard<'a, T> =
            ::lock_api::RwLockUpgradableReadGuard<'a, RawRwLockRecursive, T>;

        /// A [`RecursiveRwLockReadGuard`] narrowed to a part of the data.
        pub type MappedRecursiveRwLockReadGuard<'a, T> =
            ::lock_api::MappedRwLockReadGuard<'a, RawRwLockRecursive, T>;

        /// A [`RecursiveRwLockWriteGuard`] narrowed to a part of the data.
        pub type MappedRecursiveRwLockWriteGuard<'a, T> =
            ::lock_api::MappedRwLockWriteGuard<'a, RawRwLockRecursive, T>;
    };
}

pub(crate) use recursive_rwlock;
