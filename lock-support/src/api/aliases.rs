//! The names that `parking_lot` exports, declared once for every module that replaces it.

/// Declares the aliases around the `RawMutex` in scope: `basic` for the mutex and its guards,
/// `full` to add the condition variable and the reentrant mutex.
#[doc(hidden)]
#[macro_export]
macro_rules! mutex_aliases {
    (basic) => {
        pub use ::lock_api;
        #[cfg(feature = "arc_lock")]
        pub use ::lock_api::ArcMutexGuard;

        /// A mutex over this module's [`RawMutex`].
        pub type Mutex<T> = ::lock_api::Mutex<RawMutex, T>;

        /// Holds a [`Mutex`] until it is dropped.
        pub type MutexGuard<'a, T> = ::lock_api::MutexGuard<'a, RawMutex, T>;

        /// A [`MutexGuard`] narrowed to a part of the data.
        pub type MappedMutexGuard<'a, T> = ::lock_api::MappedMutexGuard<'a, RawMutex, T>;
    };

    (full) => {
        $crate::mutex_aliases!(basic);

        #[cfg(feature = "arc_lock")]
        pub use ::lock_api::ArcReentrantMutexGuard;
        pub use ::lock_api::WaitTimeoutResult;
        pub use $crate::RawThreadId;
        #[cfg(feature = "deadlock_detection")]
        pub use $crate::deadlock;
        #[cfg(feature = "profile")]
        pub use $crate::profile;

        /// The raw form of [`Condvar`].
        pub type RawCondvar = $crate::RawCondvar<RawMutex>;

        /// A condition variable for [`Mutex`]. It never wakes spuriously, and its notifications
        /// return exact counts.
        pub type Condvar = ::lock_api::Condvar<RawCondvar>;

        /// A [`Mutex`] that its holder may lock again. It gives shared access only.
        pub type ReentrantMutex<T> = ::lock_api::ReentrantMutex<RawMutex, RawThreadId, T>;

        /// Holds a [`ReentrantMutex`] until it is dropped.
        pub type ReentrantMutexGuard<'a, T> =
            ::lock_api::ReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;

        /// A [`ReentrantMutexGuard`] narrowed to a part of the data.
        pub type MappedReentrantMutexGuard<'a, T> =
            ::lock_api::MappedReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;
    };
}

/// Declares the three flavours of the fair lock `$raw<W>`: the sleeping one in the calling module,
/// whose public path is `$path`, and the submodules `spin` and `bounded`.
#[doc(hidden)]
#[macro_export]
macro_rules! fair_modules {
    ($raw:ident, $path:literal) => {
        pub use $crate::Spin;
        #[cfg(feature = "std")]
        pub use $crate::{InOrder, Park};

        /// The raw lock whose waiters spin while their queue moves, and otherwise sleep.
        #[cfg(feature = "std")]
        pub type RawMutex = $raw<Park>;

        #[cfg(feature = "std")]
        $crate::mutex_aliases!(full);

        /// The same order with waiters that never sleep. It needs no `std`.
        ///
        /// Use it only where each waiter has a core of its own: otherwise every hand-off can wait
        /// for the scheduler.
        ///
        /// ```
        #[doc = concat!("use ", $path, "::spin::Mutex;")]
        ///
        /// static TICKS: Mutex<u64> = Mutex::new(0);
        /// *TICKS.lock() += 1;
        /// assert_eq!(*TICKS.lock(), 1);
        /// ```
        pub mod spin {
            /// The raw lock whose waiters never sleep.
            pub type RawMutex = super::$raw<super::Spin>;

            $crate::mutex_aliases!(basic);
        }

        /// `parking_lot`'s throughput with a bound on waiting. A thread that uses the lock now and
        /// then goes first. Others may barge until a waiter has waited for a millisecond, and
        /// [`RawBounded`](bounded::RawBounded) sets another patience. The crate `bounded-api` has the
        /// same lock, with the rest of `parking_lot`'s names.
        ///
        /// ```
        #[doc = concat!("use ", $path, "::{RawMutex, bounded};")]
        ///
        /// let usual = bounded::Mutex::new(1);
        ///
        /// // Barging stops after 200 µs.
        /// type Hasty<T> = bounded::lock_api::Mutex<bounded::RawBounded<RawMutex, 200>, T>;
        /// let hasty = Hasty::new(2);
        /// assert_eq!(*usual.lock() + *hasty.lock(), 3);
        /// ```
        #[cfg(feature = "std")]
        pub mod bounded {
            pub use $crate::RawBounded;

            /// The raw lock, with a patience of one millisecond.
            pub type RawMutex = RawBounded<super::RawMutex>;

            $crate::mutex_aliases!(full);
        }
    };
}
