//! Compares locks for throughput, fairness and waiting on pinned threads.
//!
//! This is a whole program. It takes every flag of the `bench-harness` command
//! and races two more locks against the built-in ones:
//!
//! ```no_run
//! # use parking_lot::{RawMutex as MyRawMutex, RawRwLock as MyRawRwLock};
//! fn main() -> std::process::ExitCode {
//!     bench_harness::Harness::new()
//!         .mutex::<MyRawMutex>("mine")
//!         .rwlock::<MyRawRwLock>("mine-rw")
//!         .main()
//! }
//! ```
//!
//! Each is checked before it is timed. A [`Candidate`] has more of a lock checked,
//! and runs the same check from a test.
//!
//! A `lock_api` 0.4 lock joins through [`LockApi04`], any other through [`Lock`],
//! and a load of your own through [`Workload`]. [`Harness::run`] returns the
//! results as a [`Report`] instead of printing them.
//!
//! To watch a lock inside a real program, wrap it in [`Metered`]. That type comes
//! from `lock-support`, which has none of this crate's dependencies.

mod command;
mod distinct;
mod error;
mod harness;
mod interrupt;
mod judge;
mod locks;
mod machine;
mod measure;
mod output;
pub mod report;
mod request;
mod run;
mod time;
mod workloads;

pub use error::Error;
pub use harness::Harness;
pub use lock_api;
pub use lock_support::{LockStats, Metered};
pub use locks::{LockApi04, LockVisitor, visit_locks};
pub use machine::Placement;
pub use measure::lock::Lock;
pub use measure::workload::{Access, Workload};
#[doc(no_inline)]
pub use report::Report;
pub use request::candidate::Candidate;
pub use request::options::Options;
