//! Loom's primitives behind `const` constructors.
//!
//! Loom's objects cannot be built in a `const`, and `lock_api` needs `INIT`. So [`begin_execution`]
//! creates a stock of them, and each stand-in draws one the first time an execution touches it.
//! Statics thereby start afresh in every execution.
//!
//! The models assume that:
//! - [`light_fence`] and a sleeper's fence act as a pair of `SeqCst` fences, unless a model
//!   picks [`Fences::LightAbsent`];
//! - the clock stands still, and a sleep with a deadline less than an hour away may time out at any
//!   step, while a longer one never does.

mod atomic;
mod fences;
mod local;
mod mutation;
mod mutex;
mod parking;
mod spinning;
mod stock;

use std::sync::LazyLock;
use std::time::Instant;

pub use atomic::{AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicUsize, assume_unshared};
pub use fences::{Fences, fence, light_fence};
pub use local::Local;
pub use loom::sync::Arc;
pub use mutex::Mutex;
pub use parking::{park, unpark_filter};
pub use spinning::{spin_loop, spin_loop as yield_now};

/// Must be the first call of every execution. Models must not run in parallel: they share statics.
pub fn begin_execution(fences: Fences) {
    fences.select();
    stock::renew();
    parking::clear();
}

/// Always the same instant, since executions must be repeatable.
pub fn now() -> Instant {
    static FROZEN: LazyLock<Instant> = LazyLock::new(Instant::now);
    *FROZEN
}
