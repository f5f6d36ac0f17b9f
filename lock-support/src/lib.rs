//! What the fair and biased locks share.
//!
//! Most programs need only a lock crate, which re-exports what it uses from here.
//!
//! - [`Spin`] and `Park` are the waiting policies of the fair locks.
//! - `RawBounded` puts bounded barging in front of a fair lock.
//! - `RawCondvar` is the condition variable of every sleeping mutex.
//! - `Metered` records waits and holds around any raw mutex.
//!
//! All but [`Spin`] need the `std` feature.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod adapter;
mod aliases;
mod exclusive;
mod fair;
mod flags;
mod sync;
mod wait;

#[cfg(feature = "std")]
mod bounded;
#[cfg(feature = "std")]
mod condvar;
#[cfg(all(feature = "std", target_has_atomic = "64"))]
mod metered;
#[cfg(feature = "std")]
mod park;
#[cfg(feature = "std")]
mod room;
#[cfg(feature = "std")]
mod sleep;
#[cfg(feature = "std")]
mod spin;
#[cfg(feature = "std")]
mod step_aside;
#[cfg(feature = "std")]
mod tenure;
#[cfg(feature = "std")]
mod thread_id;

pub use fair::RawFair;
#[cfg(all(feature = "std", target_has_atomic = "64"))]
pub use metered::{LockStats, Metered, MeteredGuard};
pub use wait::Spin;
#[cfg(feature = "std")]
pub use {bounded::RawBounded, condvar::RawCondvar, park::Park, thread_id::RawThreadId};

/// Building blocks for the lock crates of this workspace. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::exclusive::{Exclusive, GuardState, abort_on_unwind};
    pub use crate::fair::Protocol;
    pub use crate::flags::{Flags, ROOM, SLEEPERS};
    pub use crate::sync::*;
    pub use crate::wait::Wait;
    pub use lock_api;
    #[cfg(feature = "lock_api_04")]
    pub use lock_api_04;
    #[cfg(feature = "std")]
    pub use {
        crate::exclusive::Timed,
        crate::sleep::{earlier, has_passed, has_sleepers, sleep_until, wait_until, wake},
        crate::spin::{Stall, retry, retry_quickly, spin_for},
    };
}
