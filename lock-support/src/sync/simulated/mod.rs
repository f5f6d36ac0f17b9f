//! Primitives that run on a simulated machine.
//!
//! They only translate: time, caches and scheduling belong to the [`Host`], which `simulator/`
//! provides. Simulated threads are coroutines of one real thread, and any call to the host may let
//! the others run. So nothing real may be held across one, be it a std lock, a `LazyLock` being
//! initialised or a `RefCell` that other threads use. [`now`] and [`address_of`] are exempt.

mod atomic;
mod host;
mod local;
mod mutex;
mod parking;

use core::sync::atomic::Ordering::{self, SeqCst};
use host::host;
use std::time::{Duration, Instant};

pub use atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize, assume_unshared,
};
pub use host::{Host, install_host};
pub use local::{Local, drop_locals};
pub use mutex::Mutex;
pub use parking::{park, unpark_filter, unpark_requeue};

/// Only `SeqCst` does anything, since the machine orders its accesses as x86 does.
pub fn fence(order: Ordering) {
    if order == SeqCst {
        host().fence();
    }
}

/// The machine has one.
pub const HAS_CLOCK: bool = true;

/// Only the models need to know.
pub fn note_plain_release() {}

/// Timers run as they are set.
pub const TIMER: Option<Duration> = None;

/// One pause instruction.
pub fn spin_loop() {
    host().pause();
}

/// Gives the core to a thread that is waiting for it, if there is one.
pub fn yield_now() {
    host().yield_now();
}

/// Gives up the core for at least `length`.
pub fn sleep(length: Duration) {
    let end = now() + length;
    while host().block(Some(end)) {}
}

/// The calling thread's simulated time.
pub fn now() -> Instant {
    host().now()
}

/// A stand-in for the address of `value` that is the same in every run.
pub fn address_of<T: ?Sized>(value: &T) -> usize {
    host().stable_address(core::ptr::from_ref(value).addr())
}

/// The caller's simulated core.
pub fn current_cpu() -> Option<u32> {
    host().core().try_into().ok()
}

/// How many cores come before the caller's node, and how many there are in all.
pub fn neighbourhood() -> Option<(u32, u32)> {
    let before = host().first_core_of_node();
    Some((before.try_into().ok()?, cpu_count().try_into().ok()?))
}

/// How many simulated cores there are.
pub fn cpu_count() -> usize {
    host().cores()
}

/// Interrupts every running thread with a fence.
pub fn process_barrier(_system: impl FnOnce() -> bool) -> bool {
    host().process_barrier();
    true
}
