//! Loom's primitives behind `const` constructors.
//!
//! Loom's objects cannot be built in a `const`, and `lock_api` needs `INIT`. So [`begin_execution`]
//! creates a stock of them, and each stand-in draws one the first time an execution touches it.
//! Statics thereby start afresh in every execution.
//!
//! The models assume that:
//! - [`light_fence`] and the means that back it up act as a pair of `SeqCst` fences;
//! - the clock stands still, and a sleep with a deadline less than an hour away may time out at any
//!   step, while a longer one never does.

mod atomic;
mod local;
mod mutation;
mod mutex;
mod parking;
mod spinning;
mod stock;

use std::sync::{LazyLock, atomic::Ordering};
use std::time::Instant;

pub use atomic::{AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicUsize};
pub use local::Local;
pub use mutex::Mutex;
pub use parking::{park, unpark_filter};
pub use spinning::{spin_loop, spin_loop as yield_now};

/// Must be the first call of every execution. Models must not run in parallel: they share statics.
pub fn begin_execution() {
    stock::renew();
    parking::clear();
}

/// Loom's fence.
#[track_caller]
pub fn fence(order: Ordering) {
    if mutation::keeps("fence") {
        loom::sync::atomic::fence(order);
    }
}

/// A full fence; see the module's assumptions.
#[track_caller]
pub fn light_fence() {
    fence(Ordering::SeqCst);
}

/// Always the same instant, since executions must be repeatable.
pub fn now() -> Instant {
    static FROZEN: LazyLock<Instant> = LazyLock::new(Instant::now);
    *FROZEN
}
