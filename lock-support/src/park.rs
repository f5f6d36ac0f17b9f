//! The waiting policy of the default locks.

use crate::fair::Protocol;
use crate::flags::{Flags, ROOM, SLEEPERS};
use crate::sleep::{SPIN, sleep_until, wake};
use crate::spin::spin_for;
use crate::wait::Wait;
use crate::{room, step_aside};

/// The waiting policy that spins briefly and then sleeps through `parking_lot_core`.
///
/// Sleeping can allocate, so locks with this policy must not be used inside a global allocator.
#[derive(Debug)]
pub enum Park {}

// SAFETY: Without a deadline both waits end only on `ready`, and `parking_lot_core` aborts rather
// than unwind.
unsafe impl Wait for Park {
    const SLEEPS: bool = true;

    #[inline]
    unsafe fn until(flags: &impl Flags, turn: usize, mut ready: impl FnMut() -> bool) {
        // Behind a sleeper, a spin would have to outlast that sleeper's wake-up.
        if flags.any(SLEEPERS) || !spin_for(SPIN, &mut ready) {
            // SAFETY: The caller vouches for `ready`.
            step_aside::note_sleep(|| unsafe { sleep_until(flags, turn, None, ready) });
        }
    }

    fn before_queueing(lock: &impl Protocol) -> bool {
        room::acquire_if_occupied(lock)
    }

    #[cold]
    #[inline(never)]
    fn after_release(lock: &impl Protocol, prompt: bool) {
        let flags = lock.flags();
        let wake_next = || {
            if flags.any(SLEEPERS) {
                // If another thread has taken the lock since, its release wakes the room.
                wake(
                    flags,
                    if lock.is_held() {
                        lock.turn()
                    } else {
                        room::HEAD
                    },
                );
            }
        };
        if prompt {
            wake_next();
        } else {
            step_aside::after(wake_next, || flags.any(SLEEPERS | ROOM) || lock.is_held());
        }
    }
}
