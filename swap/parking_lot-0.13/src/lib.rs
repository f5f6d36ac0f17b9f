//! A stand-in for `parking_lot` 0.13: its names and features, on other locks.
//!
//! It is not `parking_lot`, and not by its authors. `docs/swapping.md` in this crate's repository
//! says how to use it and what differs.

stand_in_parts::common_names!();

pub use lock_api::WaitTimeoutResult;

/// The raw form of [`Condvar`].
pub type RawCondvar = stand_in_parts::RawCondvar<RawMutex>;

/// A condition variable for [`Mutex`], with no spurious wake-ups and exact counts.
pub type Condvar = lock_api::Condvar<RawCondvar>;

/// The raw lock behind [`RwLock`], or behind [`RecursiveRwLock`] if `RECURSIVE`.
pub type RawRwLock<const RECURSIVE: bool = false> =
    stand_in_parts::RawRwLock<locks::RawRwLock, version::This, RECURSIVE>;

/// The raw lock behind [`RecursiveRwLock`].
pub type RawRwLockRecursive = RawRwLock<true>;

stand_in_parts::rwlock_names!(
    /// An [`RwLock`] that a thread may read while it is reading already, even behind a waiting
    /// writer. So readers that keep overlapping can starve writers.
    RecursiveRwLock<RawRwLockRecursive>,
    RecursiveRwLockReadGuard,
    RecursiveRwLockWriteGuard,
    RecursiveRwLockUpgradableReadGuard,
    MappedRecursiveRwLockReadGuard,
    MappedRecursiveRwLockWriteGuard
);
