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
mod mutex;
mod parking;
mod stock;

use std::sync::{LazyLock, atomic::Ordering::SeqCst};
use std::time::Instant;

pub use atomic::{AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicUsize};
pub use loom::{self, hint::spin_loop, sync::atomic::fence, thread::yield_now};
pub use mutex::Mutex;
pub use parking::{park, unpark_filter};

/// Must be the first call of every execution. Models must not run in parallel: they share statics.
pub fn begin_execution() {
    stock::renew();
    parking::clear();
}

/// A full fence; see the module's assumptions.
pub fn light_fence() {
    fence(SeqCst);
}

/// Always the same instant, since executions must be repeatable.
pub fn now() -> Instant {
    static FROZEN: LazyLock<Instant> = LazyLock::new(Instant::now);
    *FROZEN
}

/// Declares a thread-local of loom's threads.
#[doc(hidden)]
#[macro_export]
macro_rules! local {
    ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $crate::internal::loom::thread_local!($(#[$doc])* static $name: $type = $value);
    };
}
