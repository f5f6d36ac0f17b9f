//! What the fair and biased locks share.
//!
//! Most programs need only a lock crate, which re-exports what it uses from here.
//!
//! - [`Spin`], `Park` and `InOrder` are the waiting policies of the fair locks.
//! - `RawBounded` is the mutex with bounded barging, where light users go first.
//! - `RawCondvar` is the condition variable of every sleeping mutex.
//! - `Metered` records waits and holds around any raw mutex.
//! - `deadlock` finds threads that wait for each other, with the `deadlock_detection` feature.
//!
//! All but [`Spin`] need the `std` feature.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod api;
mod fair;
mod sync;
mod waiting;

#[cfg(feature = "std")]
mod bounded;
#[cfg(feature = "std")]
mod condvar;
#[cfg(all(feature = "std", target_has_atomic = "64"))]
mod metered;

#[cfg(feature = "deadlock_detection")]
pub mod deadlock;
#[cfg(not(feature = "deadlock_detection"))]
mod deadlock;

pub use fair::{policy::Spin, raw::RawFair};
#[cfg(all(feature = "std", target_has_atomic = "64"))]
pub use metered::{LockStats, Metered, MeteredGuard};
#[cfg(feature = "std")]
pub use {
    api::thread_id::RawThreadId,
    bounded::RawBounded,
    condvar::RawCondvar,
    fair::sleeping::{InOrder, Park},
};

/// Building blocks for the lock crates of this workspace. Not a stable interface.
///
/// A lock's flags are where its waiters park, so no other crate can pass a word off as one:
///
/// ```compile_fail,E0277
/// struct Stranger;
/// impl lock_support::internal::Flags for Stranger {
///     fn any(&self, _: u8) -> bool { true }
///     fn raise(&self, _: u8) -> u8 { 0 }
///     fn lower(&self, _: u8) {}
///     fn lower_unless(&self, _: u8, _: u8) -> bool { false }
/// }
/// ```
#[doc(hidden)]
pub mod internal {
    pub use crate::api::exclusive::{Exclusive, GuardState, Marker, abort_on_unwind};
    pub use crate::api::tracked::Tracked;
    pub use crate::deadlock::tracker::{Access, Patience, Tracker};
    pub use crate::fair::policy::Wait;
    pub use crate::fair::protocol::{Protocol, ROOM, ROOM_BITS};
    pub use crate::sync::*;
    pub use crate::waiting::flags::Flags;
    #[cfg(loom)]
    pub use crate::waiting::line::{Followed, Line};
    pub use crate::waiting::waiter::{PLACES, Waiter};
    pub use lock_api;
    #[cfg(feature = "lock_api_04")]
    pub use lock_api_04;
    #[cfg(feature = "std")]
    pub use {
        crate::api::exclusive::Timed,
        crate::waiting::bell::{Bell, Slept},
        crate::waiting::clock::{earlier, has_passed},
        crate::waiting::linger::linger,
        crate::waiting::parking::{is_prepared_to_sleep, prepare_to_sleep},
        crate::waiting::progress::{note_progress, standstill},
        crate::waiting::spin::{MANY_YIELDS, Stall, retry, retry_quickly, spin_for},
    };
}
