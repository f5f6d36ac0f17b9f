//! Whether this process has the barrier. Finding out can take milliseconds, and no thread waits for
//! another to do it.

use super::system;
use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::AtomicU32;

const READY: u32 = u32::MAX - 1;
const RULED_OUT: u32 = u32::MAX;

/// Zero, the id of a process in which a thread has begun to register, `READY` or `RULED_OUT`. A
/// child of `fork` inherits a registration, but not a thread that is making one.
///
/// It publishes no memory, so `Relaxed` will do: a barrier that comes too early fails.
static STATE: AtomicU32 = AtomicU32::new(0);

/// Stops [`Mutex`](crate::Mutex) and [`RwLock`](crate::RwLock) from using the process-wide barrier,
/// and so from taking a bias, for the rest of the process.
///
/// Call it at start-up in a sandbox that kills the process for `membarrier`, or set the environment
/// variable `BIASED_API_NO_BARRIER=1`, which also reaches the copies of this crate in plug-ins.
/// Locks that are biased already behave as if the call had been [refused](crate#panics).
pub fn disable_process_barrier() {
    STATE.store(RULED_OUT, Relaxed);
}

/// Registers for the process-wide barrier now, and returns whether [`Mutex`](crate::Mutex) and
/// [`RwLock`](crate::RwLock) can take a bias.
///
/// On Linux that takes microseconds while the process has one thread, and 5 to 20 ms after that.
/// Without this call, the first thread to earn a bias waits for it, once.
///
/// ```
/// biased_api::prepare_process_barrier(); // first thing in `main`
/// ```
pub fn prepare_process_barrier() -> bool {
    let mut state = STATE.load(Relaxed);
    if state < READY {
        let opt_out = std::env::var_os("BIASED_API_NO_BARRIER");
        let is_allowed = opt_out.is_none_or(|value| value.is_empty() || value == "0");
        let found = if is_allowed && system::register() {
            READY
        } else {
            RULED_OUT
        };
        state = STATE.fetch_max(found, Relaxed).max(found);
    }
    state == READY
}

/// [`prepare_process_barrier`], or `false` at once if another thread has begun that here.
pub(crate) fn register_unless_begun() -> bool {
    let state = STATE.load(Relaxed);
    if state >= READY {
        return state == READY;
    }
    let process = super::process_id().clamp(1, READY - 1);
    state != process
        && (STATE.compare_exchange(state, process, Relaxed, Relaxed)).is_ok()
        && prepare_process_barrier()
}

pub(crate) fn is_ready() -> bool {
    STATE.load(Relaxed) == READY
}

pub(crate) fn is_ruled_out() -> bool {
    STATE.load(Relaxed) == RULED_OUT
}
