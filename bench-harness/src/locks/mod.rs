//! The locks that are measured.

mod baselines;
mod biased;
mod catalogue;
mod peers;

pub(crate) use catalogue::{LockEntry, built_in};
pub use catalogue::{LockVisitor, visit_locks};
