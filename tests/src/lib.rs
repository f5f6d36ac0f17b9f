//! Instruments for testing locks from the outside.
//!
//! The tests themselves are in `tests/`. Start at `tests/suite/main.rs`.

#![cfg(not(loom))]

pub mod heap;
pub mod probe;
pub mod process;
