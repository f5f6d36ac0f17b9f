//! Checking a lock before it is timed.

mod juggling;
mod party;
mod room;
mod stress;
pub(crate) mod suite;
mod timeouts;
mod turns;
pub(crate) mod ways;
