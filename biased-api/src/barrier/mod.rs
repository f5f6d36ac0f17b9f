//! The heavy half of the asymmetric fence: a full barrier on every thread of the process.
//!
//! The system interrupts each running thread at some instruction and has it execute a barrier there.
//! An owner's light fence keeps its store and its load in order in the instruction stream, so the
//! barrier falls after the store or before the load, just as if the light fence were a full one.
//! Rust's memory model has no such operation; this is the one assumption we add to it.

#[cfg_attr(all(target_os = "linux", not(loom), not(miri)), path = "linux.rs")]
mod system;

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use lock_support::internal::fence;
use std::sync::{LazyLock, atomic::AtomicBool};

pub(crate) use system::OsThread;

/// Set by the user, or by a failure. It is only advice, so `Relaxed` will do.
static DISABLED: AtomicBool = AtomicBool::new(false);

/// Stops [`Mutex`](crate::Mutex) and [`RwLock`](crate::RwLock) from using the process-wide barrier,
/// and so from taking a bias, for the rest of the process.
///
/// Call it at start-up in a sandbox that kills the process for `membarrier`, or set the environment
/// variable `BIASED_API_NO_BARRIER=1`. Locks that are biased already behave as if the call had been
/// [refused](crate#panics).
pub fn disable_process_barrier() {
    DISABLED.store(true, Relaxed);
}

/// Whether a bias may be taken. The first call registers with the system.
pub(crate) fn is_available() -> bool {
    static REGISTERED: LazyLock<bool> = LazyLock::new(|| {
        let opt_out = std::env::var_os("BIASED_API_NO_BARRIER");
        opt_out.is_none_or(|value| value.is_empty() || value == "0") && system::register()
    });
    !DISABLED.load(Relaxed) && *REGISTERED
}

/// Acts as a full fence here and in `owner`. Returns `false` if the system will not allow it.
pub(crate) fn force_on(owner: OsThread) -> bool {
    // These fences tie our own accesses to the system's barrier, which pairs with the light fence.
    fence(SeqCst);
    let forced = (!DISABLED.load(Relaxed) && system::barrier()) || {
        disable_process_barrier();
        owner.preempt()
    };
    fence(SeqCst);
    forced
}
