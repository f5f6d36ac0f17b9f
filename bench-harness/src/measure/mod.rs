//! One round of one lock: its threads, their loops and the watchdog. Nothing
//! here names a workload.

pub(crate) mod lock;
pub(crate) mod loops;
pub(crate) mod program;
pub(crate) mod round;
mod stray;
mod work;
pub(crate) mod workload;
