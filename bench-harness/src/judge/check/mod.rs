//! Checking a lock before it is timed.

mod party;
mod room;
mod stress;
pub(crate) mod suite;
mod turns;
pub(crate) mod ways;
