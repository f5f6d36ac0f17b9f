//! The ordinary reader-writer lock under the biased ones, for this workspace's own use. Not a stable
//! interface.

pub use crate::rw::PlainRwLock as RawRwLock;
pub use crate::rw::{Fairness, Limit, Mode, ReaderWriter, tracked};
pub use lock_api;

crate::rw::rwlock_aliases!(lock_support::internal::GuardState);
