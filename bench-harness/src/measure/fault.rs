//! The ways in which a lock can let a round down.

use std::any::Any;
use std::sync::Arc;

#[derive(Debug)]
pub(crate) enum Fault {
    /// The lock broke exclusion or panicked. Every thread has ended.
    Failed(String),
    /// Likewise, and threads are stuck in the lock.
    Wrecked(String),
    Stalled(String),
}

/// A panic that began in a user's workload.
pub(crate) struct WorkloadPanic {
    pub(crate) workload: Arc<str>,
    pub(crate) payload: Box<dyn Any + Send>,
}

/// How the description of such a panic begins, in a saved run too.
pub(crate) const IN_WORKLOAD: &str = "the workload";

pub(crate) fn describe(panic: &(dyn Any + Send)) -> String {
    if let Some(WorkloadPanic { workload, payload }) = panic.downcast_ref() {
        return format!("{IN_WORKLOAD} '{workload}' {}", describe(&**payload));
    }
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
