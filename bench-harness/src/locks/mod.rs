//! The locks that are measured.

mod baselines;
mod biased;
mod catalogue;
mod entry;
mod lock_api_04;
mod peers;

pub(crate) use catalogue::{CONTROLS, TWINS, built_in, canonical};
pub use catalogue::{LockVisitor, visit_locks};
pub(crate) use entry::{LockEntry, blueprint};
pub use lock_api_04::LockApi04;
