//! The names that both versions have.

/// Declares them, over the caller's `lock_api` and by the caller's features. It leaves `RawRwLock`
/// to the caller, for which it declares `locks` and `version::This`.
#[macro_export]
macro_rules! common_names {
    () => {
        #[cfg(all(feature = "send_guard", feature = "deadlock_detection"))]
        compile_error!(
            "`deadlock_detection` cannot tell which thread has a guard that `send_guard` lets travel: \
             as with parking_lot, choose one of the two features"
        );

        #[cfg(feature = "biased")]
        use $crate::biased as locks;
        #[cfg(not(feature = "biased"))]
        use $crate::plain as locks;

        mod version {
            #[cfg(not(feature = "send_guard"))]
            use {::lock_api::GuardNoSend as Marker, $crate::lock_api_05::GuardNoSend as Guard};
            #[cfg(feature = "send_guard")]
            use {::lock_api::GuardSend as Marker, $crate::lock_api_05::GuardSend as Guard};

            pub enum This {}

            impl $crate::Version for This {
                type Guard = Guard;
                type GuardMarker = Marker;
                const DETECTS_DEADLOCKS: bool = cfg!(feature = "deadlock_detection");
            }
        }

        /// Finds threads that wait for each other's locks.
        #[cfg(feature = "deadlock_detection")]
        pub mod deadlock {
            pub use $crate::check_deadlock;
        }

        #[cfg(feature = "profile")]
        pub use $crate::profile;

        pub use ::lock_api;
        #[cfg(feature = "arc_lock")]
        pub use ::lock_api::{
            ArcMutexGuard, ArcReentrantMutexGuard, ArcRwLockReadGuard,
            ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard,
        };
        pub use $crate::{Once, OnceState, RawThreadId};

        /// The raw lock behind [`Mutex`] and [`ReentrantMutex`].
        pub type RawMutex = $crate::RawMutex<locks::RawMutex, version::This>;

        /// The raw lock behind [`FairMutex`].
        pub type RawFairMutex = $crate::RawMutex<$crate::RawFairMutex, version::This>;

        $crate::mutex_names!(
            /// A mutex that serves light users first, and bounds how long others can be overtaken.
            Mutex, MutexGuard, MappedMutexGuard = Mutex, MutexGuard, MappedMutexGuard<RawMutex>
        );
        $crate::mutex_names!(
            /// A mutex that serves its waiters in the order in which they came.
            FairMutex, FairMutexGuard, MappedFairMutexGuard
                = Mutex, MutexGuard, MappedMutexGuard<RawFairMutex>
        );
        $crate::mutex_names!(
            /// A [`Mutex`] that its holder may lock again. It gives shared access only.
            ReentrantMutex, ReentrantMutexGuard, MappedReentrantMutexGuard
                = ReentrantMutex, ReentrantMutexGuard, MappedReentrantMutexGuard<RawMutex, RawThreadId>
        );
        $crate::rwlock_names!(
            /// A reader-writer lock that starves neither side.
            RwLock<RawRwLock>,
            RwLockReadGuard, RwLockWriteGuard, RwLockUpgradableReadGuard,
            MappedRwLockReadGuard, MappedRwLockWriteGuard
        );
    };
}

/// Declares a mutex and its two guards as aliases of `lock_api`'s.
#[macro_export]
macro_rules! mutex_names {
    (
        $(#[$doc:meta])* $lock:ident, $guard:ident, $mapped:ident
            = $api_lock:ident, $api_guard:ident, $api_mapped:ident<$($raw:ty),+>
    ) => {
        $(#[$doc])*
        pub type $lock<T> = ::lock_api::$api_lock<$($raw,)+ T>;

        /// Holds the mutex until it is dropped.
        pub type $guard<'a, T> = ::lock_api::$api_guard<'a, $($raw,)+ T>;

        /// A guard narrowed to a part of the data.
        pub type $mapped<'a, T> = ::lock_api::$api_mapped<'a, $($raw,)+ T>;
    };
}

/// Declares a reader-writer lock and its five guards as aliases of `lock_api`'s.
#[macro_export]
macro_rules! rwlock_names {
    (
        $(#[$doc:meta])* $lock:ident<$raw:ty>,
        $read:ident, $write:ident, $upgradable:ident, $mapped_read:ident, $mapped_write:ident
    ) => {
        $(#[$doc])*
        pub type $lock<T> = ::lock_api::RwLock<$raw, T>;

        /// Holds the lock for reading until it is dropped.
        pub type $read<'a, T> = ::lock_api::RwLockReadGuard<'a, $raw, T>;

        /// Holds the lock for writing until it is dropped.
        pub type $write<'a, T> = ::lock_api::RwLockWriteGuard<'a, $raw, T>;

        /// Holds the lock for reading, with the sole right to upgrade, until it is dropped.
        pub type $upgradable<'a, T> = ::lock_api::RwLockUpgradableReadGuard<'a, $raw, T>;

        /// A read guard narrowed to a part of the data.
        pub type $mapped_read<'a, T> = ::lock_api::MappedRwLockReadGuard<'a, $raw, T>;

        /// A write guard narrowed to a part of the data.
        pub type $mapped_write<'a, T> = ::lock_api::MappedRwLockWriteGuard<'a, $raw, T>;
    };
}
