#![doc = include_str!("../README.md")]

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
