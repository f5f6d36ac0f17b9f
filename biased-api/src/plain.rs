//! The ordinary reader-writer lock. Take it from `bounded_api`, whose names these are.

pub use bounded_api::internal::{Fairness, Limit, Mode, ReaderWriter, tracked};
#[cfg(feature = "arc_lock")]
pub use bounded_api::{ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard};
pub use bounded_api::{
    MappedRecursiveRwLockReadGuard, MappedRecursiveRwLockWriteGuard, MappedRwLockReadGuard,
    MappedRwLockWriteGuard, RawRwLock, RawRwLockRecursive, RecursiveRwLock,
    RecursiveRwLockReadGuard, RecursiveRwLockUpgradableReadGuard, RecursiveRwLockWriteGuard,
    RwLock, RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard, lock_api,
};
