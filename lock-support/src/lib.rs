#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod api;
mod fair;
mod sync;

#[cfg(feature = "std")]
mod bounded;
#[cfg(feature = "std")]
mod condvar;
#[cfg(all(feature = "std", target_has_atomic = "64"))]
mod metered;
#[cfg(feature = "std")]
mod waiting;

#[cfg(feature = "deadlock_detection")]
pub mod deadlock;
#[cfg(not(feature = "deadlock_detection"))]
mod deadlock;
#[cfg(feature = "profile")]
pub mod profile;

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
#[doc(hidden)]
pub mod internal {
    pub use crate::api::exclusive::{Exclusive, GuardState, Marker, abort_on_unwind};
    pub use crate::api::tracked::Tracked;
    pub use crate::api::tracker::{Access, Kind, Patience, Tracker};
    pub use crate::fair::flags::{Flags, ROOM};
    pub use crate::fair::{policy::Wait, protocol::Protocol, waiter::Waiter};
    pub use crate::sync::*;
    pub use lock_api;
    #[cfg(feature = "lock_api_04")]
    pub use lock_api_04;
    #[cfg(feature = "std")]
    pub use {
        crate::api::exclusive::Timed,
        crate::waiting::clock::{Stamp, has_passed},
        crate::waiting::parking::{Backstop, is_prepared_to_sleep, prepare_to_sleep},
        crate::waiting::signal::{Heard, Signal},
        crate::waiting::spin::{BackOff, Spinner, Stall, Stop, poll, retry},
        crate::waiting::usage::Usage,
    };

    /// The bounded lock's protocol, for the locks that are built on it.
    #[cfg(feature = "std")]
    pub mod bounded {
        pub use crate::bounded::acquire::{acquire, note_long_hold};
        pub use crate::bounded::state::{CONDVAR, EXACT, HELD, KEPT_AT, LAPSE, State, WAITERS};
        pub use crate::bounded::{mutex::Steps, release::release, word::Word};
    }
}
