//! What a stand-in's features choose.

use lock_support::internal::Marker;

/// One stand-in, with its features.
pub trait Version: 'static {
    /// The state of a guard in `lock_api` 0.5.
    type Guard: Marker;

    /// The marker that is `Send` if that is, in the stand-in's own `lock_api`.
    type GuardMarker;

    /// Whether the deadlock detector follows its locks.
    const DETECTS_DEADLOCKS: bool;
}

/// The default locks, which have no destructor and allocate nothing while uncontended.
pub mod plain {
    pub use bounded_api::{RawMutex, RawRwLock};
}

/// The locks of the `biased` feature.
pub mod biased {
    pub use biased_api::{RawMutex, RawRwLock};
}
