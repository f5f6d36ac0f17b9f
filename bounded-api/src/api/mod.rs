//! From a reader-writer lock's few methods to `lock_api`'s traits and `parking_lot`'s names.

mod adapter;
pub(crate) mod interface;
mod recursive;
pub mod tracked;
