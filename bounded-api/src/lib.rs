//! The safe choice in place of `parking_lot`: its names and about its throughput, with locks that
//! starve nobody and serve an occasional thread first.
//!
//! ```
//! use bounded_api::{Condvar, Mutex, RwLock}; // was: use parking_lot::{Condvar, Mutex, RwLock};
//!
//! let (jobs, filled, routes) = (Mutex::new(Vec::new()), Condvar::new(), RwLock::new([80, 443]));
//! std::thread::scope(|scope| {
//!     scope.spawn(|| {
//!         jobs.lock().push(routes.read()[1]);
//!         filled.notify_one();
//!     });
//!     let mut jobs = jobs.lock();
//!     filled.wait_while(&mut jobs, |jobs| jobs.is_empty());
//!     assert_eq!(*jobs, [443]);
//! });
//! ```
//!
//! A thread that takes locks only now and then waits for the present hold. Busy threads may overtake
//! a waiter until it has waited for a millisecond, and [`RawBounded`] sets another patience.
//!
//! The features `arc_lock`, `serde`, `send_guard`, `deadlock_detection` and `nightly` are
//! `parking_lot`'s. With `lock_api_04` the raw locks also implement the traits of `lock_api` 0.4.
//! With `profile`, the module of that name finds the locks that threads wait for.
//!
//! Waiters sleep, which can allocate, so these locks must not be used inside a global allocator.
//! For strict order take [`FairMutex`], and for a lock that one thread dominates `biased-api`.

mod api;
mod once;
#[cfg(not(target_has_atomic = "64"))]
#[doc(hidden)]
pub mod portable;
mod rwlock;

pub use lock_support::RawBounded;
pub use once::{Once, OnceState};
pub use rwlock::RawRwLock;

/// The raw lock behind [`Mutex`], with a patience of one millisecond.
pub type RawMutex = RawBounded<()>;

lock_support::mutex_aliases!(full);
rwlock_aliases!(lock_support::internal::GuardState);

/// The raw lock behind [`FairMutex`], which is `ticket-api`'s.
pub type RawFairMutex = ticket_api::RawMutex;

/// A mutex that serves its waiters in the order in which they came. A thread that hammers it while
/// they are short of cores may step aside first.
pub type FairMutex<T> = lock_api::Mutex<RawFairMutex, T>;

/// Holds a [`FairMutex`] until it is dropped.
pub type FairMutexGuard<'a, T> = lock_api::MutexGuard<'a, RawFairMutex, T>;

/// A [`FairMutexGuard`] narrowed to a part of the data.
pub type MappedFairMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawFairMutex, T>;

/// Building blocks for the reader-writer locks of this workspace. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::api::interface::{Fairness, Limit, Mode, ReaderWriter};
    pub use crate::api::tracked;
}
