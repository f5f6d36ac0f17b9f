//! The harness from the outside, as a command and as a library.
//!
//! The tests are one program, because each that links the harness takes in every lock's loops.

mod checks;
mod command;
mod common;
mod escaping;
mod faults;
#[cfg(target_os = "linux")]
mod interrupt;
mod library;
mod metered;
mod saved;
mod sleepers;
mod statistics;
mod targets;
