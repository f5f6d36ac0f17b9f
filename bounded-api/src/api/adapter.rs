//! Every `lock_api` reader-writer trait, written once over [`ReaderWriter`](super::interface::ReaderWriter).
//!
//! Versions 0.4 and 0.5 differ in whether guard state goes in and out, and in 0.4's recursive reads.
//! The caller of each `unsafe fn` here holds the lock in the mode that its name says, which is all
//! that `ReaderWriter` asks.

/// Implements the traits for `$type`, with `$guard` as the state of every guard. The long form takes
/// generics, and a marker for 0.4, which uses only its auto traits.
#[doc(hidden)]
#[macro_export]
macro_rules! impl_raw_rwlock {
    ([$($generics:tt)*] $type:ty, $guard:ty, $marker_04:ty) => {
        const _: () = {
            use $crate::internal::{Fairness::*, Limit, Mode::*, ReaderWriter as Rw, tracked};
            use lock_support::internal::Marker;
            use std::time::{Duration, Instant};

            fn held<G: Marker>(_: bool) -> G {
                G::new()
            }

            fn tried<G: Marker>(acquired: bool) -> Option<G> {
                acquired.then(G::new)
            }

            fn upgraded<G: Marker>(upgraded: bool) -> Result<G, G> {
                tried(upgraded).ok_or_else(G::new)
            }

            $crate::impl_raw_rwlock!(@traits [$($generics)*] $type, lock_api, [$guard],
                held -> $guard, tried -> Option<$guard>, upgraded -> Result<$guard, $guard>,
                { type SharedGuard = $guard; type ExclusiveGuard = $guard; },
                { type UpgradableGuard = $guard; }
            );

            #[cfg(feature = "lock_api_04")]
            const _: () = {
                use core::convert::identity;
                use lock_support::internal::lock_api_04;

                fn held(_: bool) {}

                $crate::impl_raw_rwlock!(@traits [$($generics)*] $type, lock_api_04, [],
                    held -> (), identity -> bool, identity -> bool,
                    { type GuardMarker = $marker_04; }, {}
                );

                // SAFETY: `ReaderWriter::read_recursively` has the contract of these two traits.
                unsafe impl<$($generics)*> lock_api_04::RawRwLockRecursive for $type {
                    #[inline]
                    fn lock_shared_recursive(&self) {
                        tracked::read_recursively(self, Limit::NONE);
                    }

                    #[inline]
                    fn try_lock_shared_recursive(&self) -> bool {
                        tracked::read_recursively(self, Limit::Try)
                    }
                }

                // SAFETY: As above.
                unsafe impl<$($generics)*> lock_api_04::RawRwLockRecursiveTimed for $type {
                    #[inline]
                    fn try_lock_shared_recursive_for(&self, timeout: Duration) -> bool {
                        let read = |limit| tracked::read_recursively(self, limit);
                        read(Limit::Try) || read(Limit::after(timeout))
                    }

                    #[inline]
                    fn try_lock_shared_recursive_until(&self, deadline: Instant) -> bool {
                        tracked::read_recursively(self, Limit::Until(Some(deadline)))
                    }
                }
            };
        };
    };

    (@traits [$($generics:tt)*] $type:ty, $api:ident, [$($guard:ty)?],
        $held:ident -> $Held:ty, $tried:ident -> $Tried:ty, $upgraded:ident -> $Upgraded:ty,
        { $($base_types:tt)* }, { $($upgrade_types:tt)* }
    ) => {
        macro_rules! method {
            (lock $name:ident $mode:ident) => {
                #[inline]
                fn $name(&self) -> $Held {
                    $held(tracked::acquire(self, $mode, Limit::NONE))
                }
            };
            (try $name:ident $mode:ident) => {
                #[inline]
                fn $name(&self) -> $Tried {
                    $tried(tracked::acquire(self, $mode, Limit::Try))
                }
            };
            (timed $for:ident $until:ident $mode:ident) => {
                #[inline]
                fn $for(&self, timeout: Duration) -> $Tried {
                    let acquire = |limit| tracked::acquire(self, $mode, limit);
                    $tried(acquire(Limit::Try) || acquire(Limit::after(timeout)))
                }

                #[inline]
                fn $until(&self, deadline: Instant) -> $Tried {
                    $tried(tracked::acquire(self, $mode, Limit::Until(Some(deadline))))
                }
            };
            (unlock $name:ident $mode:ident $fairness:ident) => {
                #[inline]
                unsafe fn $name(&self $(, _: $guard)?) {
                    // SAFETY: See the module's header.
                    unsafe { tracked::release(self, $mode, $fairness) }
                }
            };
            (bump $name:ident $mode:ident) => {
                #[inline]
                unsafe fn $name(&self $(, _: &mut $guard)?) {
                    // SAFETY: See the module's header.
                    unsafe { tracked::bump(self, $mode) }
                }
            };
            (downgrade $name:ident $from:ident $to:ident) => {
                #[inline]
                unsafe fn $name(&self $(, _: $guard)?) -> $Held {
                    // SAFETY: See the module's header.
                    unsafe { tracked::downgrade(self, $from, $to) };
                    $held(true)
                }
            };
        }

        // SAFETY: `ReaderWriter` has the contract of this trait and of those below.
        unsafe impl<$($generics)*> $api::RawRwLock for $type {
            const INIT: Self = <Self as Rw>::UNLOCKED;

            $($base_types)*

            method!(lock lock_shared Shared);
            method!(lock lock_exclusive Exclusive);
            method!(try try_lock_shared Shared);
            method!(try try_lock_exclusive Exclusive);
            method!(unlock unlock_shared Shared Barging);
            method!(unlock unlock_exclusive Exclusive Barging);

            fn is_locked(&self) -> bool {
                Rw::is_held(self)
            }

            fn is_locked_exclusive(&self) -> bool {
                Rw::is_held_exclusively(self)
            }
        }

        // SAFETY: As above.
        unsafe impl<$($generics)*> $api::RawRwLockFair for $type {
            method!(unlock unlock_shared_fair Shared Fair);
            method!(unlock unlock_exclusive_fair Exclusive Fair);
            method!(bump bump_shared Shared);
            method!(bump bump_exclusive Exclusive);
        }

        // SAFETY: As above.
        unsafe impl<$($generics)*> $api::RawRwLockDowngrade for $type {
            method!(downgrade downgrade Exclusive Shared);
        }

        // SAFETY: As above.
        unsafe impl<$($generics)*> $api::RawRwLockTimed for $type {
            type Duration = Duration;
            type Instant = Instant;

            method!(timed try_lock_shared_for try_lock_shared_until Shared);
            method!(timed try_lock_exclusive_for try_lock_exclusive_until Exclusive);
        }

        // SAFETY: As above.
        unsafe impl<$($generics)*> $api::RawRwLockUpgrade for $type {
            $($upgrade_types)*

            method!(lock lock_upgradable Upgradable);
            method!(try try_lock_upgradable Upgradable);
            method!(unlock unlock_upgradable Upgradable Barging);

            #[inline]
            unsafe fn upgrade(&self $(, _: $guard)?) -> $Held {
                // SAFETY: See the module's header.
                $held(unsafe { tracked::upgrade(self, Limit::NONE) })
            }

            #[inline]
            unsafe fn try_upgrade(&self $(, _: $guard)?) -> $Upgraded {
                // SAFETY: See the module's header.
                $upgraded(unsafe { tracked::upgrade(self, Limit::Try) })
            }
        }

        // SAFETY: As above.
        unsafe impl<$($generics)*> $api::RawRwLockUpgradeFair for $type {
            method!(unlock unlock_upgradable_fair Upgradable Fair);
            method!(bump bump_upgradable Upgradable);
        }

        // SAFETY: As above.
        unsafe impl<$($generics)*> $api::RawRwLockUpgradeDowngrade for $type {
            method!(downgrade downgrade_upgradable Upgradable Shared);
            method!(downgrade downgrade_to_upgradable Exclusive Upgradable);
        }

        // SAFETY: As above.
        unsafe impl<$($generics)*> $api::RawRwLockUpgradeTimed for $type {
            method!(timed try_lock_upgradable_for try_lock_upgradable_until Upgradable);

            unsafe fn try_upgrade_for(&self $(, _: $guard)?, timeout: Duration) -> $Upgraded {
                // SAFETY: See the module's header.
                let upgrade = |limit| unsafe { tracked::upgrade(self, limit) };
                $upgraded(upgrade(Limit::Try) || upgrade(Limit::after(timeout)))
            }

            unsafe fn try_upgrade_until(&self $(, _: $guard)?, deadline: Instant) -> $Upgraded {
                // SAFETY: See the module's header.
                $upgraded(unsafe { tracked::upgrade(self, Limit::Until(Some(deadline))) })
            }
        }
    };

    ($type:ty, $guard:ty) => {
        $crate::impl_raw_rwlock!([] $type, $guard, $guard);
    };
}

/// Declares `parking_lot`'s names around the `RawRwLock` in scope, whose guards hold a `$guard`.
#[doc(hidden)]
#[macro_export]
macro_rules! rwlock_aliases {
    ($guard:ty) => {
        #[cfg(feature = "arc_lock")]
        pub use ::lock_api::{
            ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard,
        };

        /// A reader-writer lock over this module's [`RawRwLock`].
        pub type RwLock<T> = ::lock_api::RwLock<RawRwLock, T>;

        /// Holds an [`RwLock`] for reading until it is dropped.
        pub type RwLockReadGuard<'a, T> = ::lock_api::RwLockReadGuard<'a, RawRwLock, T>;

        /// Holds an [`RwLock`] for writing until it is dropped.
        pub type RwLockWriteGuard<'a, T> = ::lock_api::RwLockWriteGuard<'a, RawRwLock, T>;

        /// Holds an [`RwLock`] for reading, with the sole right to upgrade, until it is dropped.
        pub type RwLockUpgradableReadGuard<'a, T> =
            ::lock_api::RwLockUpgradableReadGuard<'a, RawRwLock, T>;

        /// An [`RwLockReadGuard`] narrowed to a part of the data.
        pub type MappedRwLockReadGuard<'a, T> = ::lock_api::MappedRwLockReadGuard<'a, RawRwLock, T>;

        /// An [`RwLockWriteGuard`] narrowed to a part of the data.
        pub type MappedRwLockWriteGuard<'a, T> =
            ::lock_api::MappedRwLockWriteGuard<'a, RawRwLock, T>;

        $crate::recursive_rwlock!($guard);
    };
}
