//! Loom's primitives behind `const` constructors.
//!
//! Loom's objects cannot be built in a `const`, and `lock_api` needs `INIT`. So [`begin_execution`]
//! creates a stock of them, and each stand-in draws one the first time an execution touches it.
//! Statics thereby start afresh in every execution.
//!
//! The models assume that:
//! - the clock stands still until a model calls [`pass_time`], and a sleep with a deadline less than an
//!   hour away may time out at any step, while a longer one never does;
//! - a lock's own [`TIMER`] fires after a release by plain store, and otherwise only if the model asks.
//!   So it rescues what it is there for, and any other lost wake-up is reported;
//! - a store is an exchange whose result is not used, so it does not end a release sequence.

mod atomic;
mod fences;
mod local;
mod mutation;
mod parking;
mod spinning;
mod stock;

use std::cell::Cell;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

pub use atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize, assume_unshared,
};
pub use fences::{Fences, fence};
pub use local::Local;
pub use parking::{
    TIMER, fire_timers_early, note_plain_release, park, unpark_filter, unpark_requeue,
};
pub use spinning::{spin_loop, spin_loop as yield_now};

/// Must be the first call of every execution. Models must not run in parallel: they share statics.
pub fn begin_execution(fences: Fences) {
    // The first reading sets the epoch.
    PASSED.set(Duration::ZERO);
    crate::waiting::clock::Stamp::now();
    fences.select();
    stock::renew();
    parking::clear();
}

std::thread_local! {
    static PASSED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// The models have one.
pub const HAS_CLOCK: bool = true;

/// The same instant at each step of every execution, since those must be repeatable.
pub fn now() -> Instant {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    *START + PASSED.get()
}

/// Moves the clock on, and fires the locks' own timers.
pub fn pass_time(time: Duration) {
    PASSED.set(PASSED.get() + time);
    note_plain_release();
}

/// Lets other threads run, since the clock stands still.
pub fn sleep(_: Duration) {
    spin_loop();
}

/// The address of `value`. It differs between executions, so a model's path must not depend on it.
pub fn address_of<T: ?Sized>(value: &T) -> usize {
    std::ptr::from_ref(value).addr()
}

/// Loom's threads have no CPU.
pub fn current_cpu() -> Option<u32> {
    None
}

/// Nor have they neighbours.
pub fn neighbourhood() -> Option<(u32, u32)> {
    None
}

/// Few, to keep tables small.
pub fn cpu_count() -> usize {
    2
}

/// Succeeds. The fences around it, and the light fence taken for a full one, do its work.
pub fn process_barrier(_system: impl FnOnce() -> bool) -> bool {
    true
}
