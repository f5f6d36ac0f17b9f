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
