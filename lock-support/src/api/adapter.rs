//! The `lock_api` traits, written once over [`Exclusive`](crate::internal::Exclusive).

/// Implements groups of `lock_api` traits for a type: `base` (with its guard state), `fair` and
/// `timed`. With the `lock_api_04` feature each group covers that version too.
#[doc(hidden)]
#[macro_export]
macro_rules! impl_raw_mutex {
    // 0.4 takes only the marker's auto traits, so 0.5's will do.
    (base [$($generics:tt)*] $type:ty, $guard:ty) => {
        $crate::impl_raw_mutex!(base [$($generics)*] $type, $guard, $guard);
    };

    (base [$($generics:tt)*] $type:ty, $guard:ty, $marker_04:ty) => {
        // SAFETY: `Exclusive` has the same contract.
        unsafe impl<$($generics)*> $crate::internal::lock_api::RawMutex for $type {
            const INIT: Self = <Self as $crate::internal::Exclusive>::UNLOCKED;

            type Guard = $guard;

            #[inline]
            fn lock(&self) -> $guard {
                $crate::internal::Tracked(self).acquire();
                <$guard>::new()
            }

            #[inline]
            fn try_lock(&self) -> Option<$guard> {
                $crate::internal::Tracked(self).try_acquire().then(<$guard>::new)
            }

            #[inline]
            unsafe fn unlock(&self, _: $guard) {
                // SAFETY: The caller holds the lock.
                unsafe { $crate::internal::Tracked(self).release() }
            }

            #[inline]
            fn is_locked(&self) -> bool {
                $crate::internal::Exclusive::is_held(self)
            }
        }

        #[cfg(feature = "lock_api_04")]
        // SAFETY: `Exclusive` has the same contract.
        unsafe impl<$($generics)*> $crate::internal::lock_api_04::RawMutex for $type {
            const INIT: Self = <Self as $crate::internal::Exclusive>::UNLOCKED;

            type GuardMarker = $marker_04;

            #[inline]
            fn lock(&self) {
                $crate::internal::Tracked(self).acquire();
            }

            #[inline]
            fn try_lock(&self) -> bool {
                $crate::internal::Tracked(self).try_acquire()
            }

            #[inline]
            unsafe fn unlock(&self) {
                // SAFETY: The caller holds the lock.
                unsafe { $crate::internal::Tracked(self).release() }
            }

            #[inline]
            fn is_locked(&self) -> bool {
                $crate::internal::Exclusive::is_held(self)
            }
        }
    };

    (fair [$($generics:tt)*] $type:ty) => {
        $crate::impl_raw_mutex!(@fair lock_api [$($generics)*] $type, Self::Guard);
        #[cfg(feature = "lock_api_04")]
        $crate::impl_raw_mutex!(@fair lock_api_04 [$($generics)*] $type);
    };

    (timed [$($generics:tt)*] $type:ty) => {
        $crate::impl_raw_mutex!(
            @timed lock_api [$($generics)*] $type,
            Option<Self::Guard>, |locked: bool| locked.then(Self::Guard::new)
        );
        #[cfg(feature = "lock_api_04")]
        $crate::impl_raw_mutex!(
            @timed lock_api_04 [$($generics)*] $type, bool, ::core::convert::identity
        );
    };

    (@fair $api:ident [$($generics:tt)*] $type:ty $(, $guard:ty)?) => {
        // SAFETY: `Exclusive` has the same contract, and `give_way` never unwinds.
        unsafe impl<$($generics)*> $crate::internal::$api::RawMutexFair for $type {
            #[inline]
            unsafe fn unlock_fair(&self $(, _: $guard)?) {
                // SAFETY: The caller holds the lock.
                unsafe { $crate::internal::Tracked(self).release_fairly() }
            }

            #[inline]
            unsafe fn bump(&self $(, _: &mut $guard)?) {
                if $crate::internal::Exclusive::is_wanted(self) {
                    // SAFETY: The caller holds the lock.
                    let give_way = || unsafe { $crate::internal::Exclusive::give_way(self) };
                    $crate::internal::Tracked(self).pause(give_way);
                }
            }
        }
    };

    (@timed $api:ident [$($generics:tt)*] $type:ty, $result:ty, $wrap:expr) => {
        // SAFETY: `Timed` has the same contract.
        unsafe impl<$($generics)*> $crate::internal::$api::RawMutexTimed for $type {
            type Duration = ::std::time::Duration;
            type Instant = ::std::time::Instant;

            #[inline]
            fn try_lock_for(&self, timeout: Self::Duration) -> $result {
                let deadline = || $crate::internal::now().checked_add(timeout);
                $wrap(
                    $crate::internal::Tracked(self).try_acquire()
                        || $crate::internal::Tracked(self).acquire_until(deadline()),
                )
            }

            #[inline]
            fn try_lock_until(&self, deadline: Self::Instant) -> $result {
                $wrap(
                    $crate::internal::Tracked(self).try_acquire()
                        || $crate::internal::Tracked(self).acquire_until(Some(deadline)),
                )
            }
        }
    };
}
