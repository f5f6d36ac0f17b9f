//! The profiler, on programs whose true answer is known by construction.
//!
//! `.ci/run profile` runs this with and without optimization and debug information.

mod busiest;
mod condvar;
mod exit;
mod grouping;
mod kit;
mod waits;

// The deadlock detector allocates.
#[cfg(not(feature = "mixed"))]
mod memory;
