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
//! A lock that is not a [`lock_api`] type joins through [`Lock`], and a load of
//! your own through [`Workload`]. [`Harness::run`] returns the results as a
//! [`Report`] instead of printing them.
//!
//! To watch a lock inside a real program, wrap it in [`Metered`]. That type comes
//! from `lock-support`, which has none of this crate's dependencies.

mod cli;
mod destination;
mod error;
mod harness;
mod lock;
mod locks;
mod machine;
mod names;
mod options;
mod output;
mod placement;
mod plan;
mod race;
pub mod report;
mod rig;
mod stats;
mod stray;
mod targets;
mod task;
mod trial;
mod work;
mod workload;
mod workloads;

pub use error::Error;
pub use harness::Harness;
pub use lock::Lock;
pub use lock_api;
pub use lock_support::{LockStats, Metered};
pub use locks::{LockVisitor, visit_locks};
pub use options::Options;
pub use placement::Placement;
#[doc(no_inline)]
pub use report::Report;
pub use workload::{Access, Workload};
