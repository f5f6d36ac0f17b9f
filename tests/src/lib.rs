//! Instruments for testing locks from the outside.
//!
//! The tests themselves are in `tests/`. Start at `tests/suite/main.rs`.

#![cfg(not(lock_models))]

pub mod heap;
#[cfg(target_os = "linux")]
pub mod loader;
pub mod probe;
pub mod process;
pub mod threads;
pub mod usage;

/// Runs the examples in the README and the manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/migrating.md")]
#[doc = include_str!("../../docs/waiting.md")]
#[doc = include_str!("../../docs/harness.md")]
struct Manual;
