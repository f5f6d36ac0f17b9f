//! One round of one lock: its threads, their loops and the watchdog. Nothing
//! here names a workload.

pub(crate) mod fault;
pub(crate) mod guarded;
pub(crate) mod load;
pub(crate) mod lock;
pub(crate) mod loops;
pub(crate) mod program;
pub(crate) mod rig;
pub(crate) mod role;
pub(crate) mod round;
pub(crate) mod sample;
pub(crate) mod script;
pub(crate) mod shift;
pub(crate) mod sleepers;
pub(crate) mod slot;
pub(crate) mod stopwatch;
pub(crate) mod stray;
pub(crate) mod work;
mod worker;
pub(crate) mod workload;
