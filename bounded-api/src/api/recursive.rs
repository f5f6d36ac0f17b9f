//! A form of each lock in which every read is recursive.

/// Implements `ReaderWriter` for `$type`, a tuple struct, by the lock in its first field. With
/// `is_recursive`, every read is a recursive one.
#[doc(hidden)]
#[macro_export]
macro_rules! forward_rwlock {
    (
        [$($generics:tt)*] $type:ty,
        unlocked: $unlocked:expr,
        is_tracked: $is_tracked:expr,
        kind: $kind:expr,
        is_recursive: $is_recursive:expr
    ) => {
        const _: () = {
            use $crate::internal::{Fairness, Limit, Mode, ReaderWriter};

            // SAFETY: Every hold is the inner lock's, and the callers' promises carry over to it.
            unsafe impl<$($generics)*> ReaderWriter for $type {
                const UNLOCKED: Self = $unlocked;
                const IS_TRACKED: bool = $is_tracked;
                const KIND: lock_support::internal::Kind = $kind;

                #[inline(always)]
                fn acquire(&self, mode: Mode, limit: Limit) -> bool {
                    match mode {
                        Mode::Shared if $is_recursive => {
                            ReaderWriter::read_recursively(&self.0, limit)
                        }
                        _ => ReaderWriter::acquire(&self.0, mode, limit),
                    }
                }

                #[inline(always)]
                fn read_recursively(&self, limit: Limit) -> bool {
                    ReaderWriter::read_recursively(&self.0, limit)
                }

                #[inline(always)]
                unsafe fn release(&self, mode: Mode, fairness: Fairness) {
                    // SAFETY: As for the trait.
                    unsafe { ReaderWriter::release(&self.0, mode, fairness) }
                }

                #[inline]
                unsafe fn upgrade(&self, limit: Limit) -> bool {
                    // SAFETY: As for the trait.
                    unsafe { ReaderWriter::upgrade(&self.0, limit) }
                }

                #[inline]
                unsafe fn downgrade(&self, from: Mode, to: Mode) {
                    // SAFETY: As for the trait.
                    unsafe { ReaderWriter::downgrade(&self.0, from, to) }
                }

                #[inline]
                fn is_wanted(&self, mode: Mode) -> bool {
                    ReaderWriter::is_wanted(&self.0, mode)
                }

                #[inline]
                fn is_held(&self) -> bool {
                    ReaderWriter::is_held(&self.0)
                }

                #[inline]
                fn is_held_exclusively(&self) -> bool {
                    ReaderWriter::is_held_exclusively(&self.0)
                }
            }
        };
    };
}

/// Declares `RawRwLockRecursive` around the `RawRwLock` in scope, and `parking_lot`'s names for it.
#[doc(hidden)]
#[macro_export]
macro_rules! recursive_rwlock {
    ($guard:ty) => {
        /// The raw lock behind [`RecursiveRwLock`].
        #[derive(Debug)]
        pub struct RawRwLockRecursive(pub(crate) RawRwLock);

        $crate::forward_rwlock!(
            [] RawRwLockRecursive,
            unlocked: Self(<RawRwLock as $crate::internal::ReaderWriter>::UNLOCKED),
            is_tracked: <RawRwLock as $crate::internal::ReaderWriter>::IS_TRACKED,
            kind: <RawRwLock as $crate::internal::ReaderWriter>::KIND,
            is_recursive: true
        );
        $crate::impl_raw_rwlock!(RawRwLockRecursive, $guard);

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
