//! From a lock's few methods to `lock_api`'s traits and `parking_lot`'s names.

mod adapter;
mod aliases;
pub(crate) mod exclusive;
#[cfg(feature = "std")]
pub(crate) mod thread_id;
pub(crate) mod tracked;
pub(crate) mod tracker;
