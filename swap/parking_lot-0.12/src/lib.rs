//! A stand-in for `parking_lot` 0.12: its names and features, on other locks.
//!
//! It is not `parking_lot`, and not by its authors. `docs/swapping.md` in this crate's repository
//! says how to use it and what differs.

mod condvar;

stand_in_parts::common_names!();

pub use condvar::{Condvar, WaitTimeoutResult};

/// The raw lock behind [`RwLock`].
pub type RawRwLock = stand_in_parts::RawRwLock<locks::RawRwLock, version::This, false>;

/// The same as `Mutex::new`.
pub const fn const_mutex<T>(value: T) -> Mutex<T> {
    Mutex::new(value)
}

/// The same as `FairMutex::new`.
pub const fn const_fair_mutex<T>(value: T) -> FairMutex<T> {
    FairMutex::new(value)
}

/// The same as `ReentrantMutex::new`.
pub const fn const_reentrant_mutex<T>(value: T) -> ReentrantMutex<T> {
    ReentrantMutex::new(value)
}

/// The same as `RwLock::new`.
pub const fn const_rwlock<T>(value: T) -> RwLock<T> {
    RwLock::new(value)
}
