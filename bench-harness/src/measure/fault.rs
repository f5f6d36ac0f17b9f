//! The ways in which a lock can let a round down.

use std::any::Any;

#[derive(Debug)]
pub(crate) enum Fault {
    /// The lock broke exclusion or panicked. Every thread has ended.
    Failed(String),
    /// Likewise, and threads are stuck in the lock.
    Wrecked(String),
    Stalled(String),
}

pub(crate) fn describe(panic: &(dyn Any + Send)) -> String {
    let literal = panic.downcast_ref::<&str>().copied();
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    format!(
        "panicked: {}",
        literal.or(formatted).unwrap_or("no message")
    )
}

/// Compares the writes that were `made` with those that the guarded counters `kept`.
pub(super) fn lost_updates(made: u64, kept: u64) -> Result<(), String> {
    match made.abs_diff(kept) {
        0 => Ok(()),
        lost => Err(format!("broke exclusion: lost {lost} of {made} updates")),
    }
}
