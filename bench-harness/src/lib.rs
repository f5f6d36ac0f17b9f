#![doc = include_str!("../README.md")]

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
