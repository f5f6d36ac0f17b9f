//! The asymmetric fence: a compiler fence in the owner, and a barrier on every thread by the guest.
//!
//! The system interrupts each running thread at some instruction and has it execute a barrier
//! there. An owner's light fence keeps its store and its load in order in the instruction stream,
//! so the barrier falls after the store or before the load, just as if the light fence were a full
//! one. Rust's memory model has no such operation; this is the one assumption we add to it.

#[cfg_attr(
    all(target_os = "linux", not(any(lock_models, miri, lock_simulator))),
    path = "linux.rs"
)]
mod system;

mod registration;

use core::sync::atomic::{Ordering::SeqCst, compiler_fence};
use lock_support::internal::{MODEL, fence, process_barrier};

pub use registration::{disable_process_barrier, prepare_process_barrier};
pub(crate) use registration::{is_ready, is_ruled_out, register_unless_begun};
pub(crate) use system::{OsThread, after_fork};

/// Tells the two sides of a `fork` apart. Where there is none std may have no id to give, and panics.
pub(crate) fn process_id() -> u32 {
    if cfg!(all(unix, not(target_family = "wasm"))) {
        std::process::id()
    } else {
        1
    }
}

/// The owner's half. The models take it for the full fence that `force_on` makes of it.
#[inline(always)]
#[cfg_attr(lock_models, track_caller)]
pub(crate) fn light_fence() {
    if MODEL {
        fence(SeqCst)
    } else {
        compiler_fence(SeqCst)
    }
}

/// Acts as a full fence here and in `owner`. Returns `false` if the system will not allow it.
pub(crate) fn force_on(owner: impl FnOnce() -> OsThread) -> bool {
    // These fences tie our own accesses to the system's barrier, which pairs with the light fence.
    fence(SeqCst);
    let forced = (!is_ruled_out() && process_barrier(system::barrier)) || {
        disable_process_barrier();
        owner().preempt()
    };
    fence(SeqCst);
    forced
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    use super::*;
    use lock_support::Spin;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    use std::time::{Duration, Instant};

    /// The assumption itself, on real cores: each side stores and then loads, and at least one must
    /// see the other.
    #[test]
    fn a_light_fence_and_a_forced_barrier_never_miss_each_other() {
        /// Separate lines let the owner load one while its store to another is still buffered.
        #[repr(align(128))]
        struct Line(AtomicUsize);

        const STOP: usize = usize::MAX;

        if !prepare_process_barrier() {
            return;
        }
        let [step, request, seen] = &[0; 3].map(|_| Line(AtomicUsize::new(0)));
        let noticed_at = &AtomicUsize::new(0);
        let owner = OsThread::current();
        let guest = || {
            let end = Instant::now() + Duration::from_secs(1);
            let missed = (1..).take_while(|_| Instant::now() < end).find(|&round| {
                request.0.store(round, Relaxed);
                assert!(force_on(|| owner));
                let snapshot = step.0.load(Relaxed);
                Spin::until_ready(|| seen.0.load(SeqCst) == round);
                // Every step before the one that noticed the request must be in the snapshot.
                snapshot + 1 < noticed_at.load(SeqCst)
            });
            request.0.store(STOP, SeqCst);
            missed
        };
        std::thread::scope(|scope| {
            let guest = scope.spawn(guest);
            let mut last = 0;
            for count in 1.. {
                step.0.store(count, Relaxed);
                light_fence();
                match request.0.load(Relaxed) {
                    STOP => break,
                    round if round != last => {
                        last = round;
                        noticed_at.store(count, SeqCst);
                        seen.0.store(round, SeqCst);
                    }
                    _ => {}
                }
            }
            assert_eq!(guest.join().unwrap(), None);
        });
    }
}
