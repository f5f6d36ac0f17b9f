//! What the two stand-ins for `parking_lot` share. Not a stable interface.
//!
//! Cargo unites the features of a crate across a whole tree, and both stand-ins may be in one tree
//! with different features. So no stand-in passes `send_guard` or `biased` down. It states them in
//! a [`Version`] of its own, which is a parameter of its raw locks.

mod mutex;
mod names;
mod rwlock;
mod version;

pub use mutex::RawMutex;
pub use rwlock::RawRwLock;
pub use version::{Version, biased, plain};

pub use bounded_api::{Once, OnceState, RawFairMutex};
pub use lock_api as lock_api_05;
#[cfg(feature = "deadlock_detection")]
pub use lock_support::deadlock::check_deadlock;
#[cfg(feature = "profile")]
pub use lock_support::profile;
pub use lock_support::{RawCondvar, RawThreadId};
