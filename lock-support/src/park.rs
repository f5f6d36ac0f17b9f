//! The waiting policy of the default locks.

use crate::fair::Protocol;
use crate::flags::{Flags, ROOM, SLEEPERS};
use crate::room;
use crate::sleep::{SPIN, sleep_until, wake_some};
use crate::spin::{Stall, spin_for};
use crate::step_aside::{self, Backlog};
use crate::wait::Wait;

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

    fn briefly(mut ready: impl FnMut() -> bool) {
        let mut stall = Stall::default();
        while !ready() {
            stall.wait();
        }
    }

    #[cold]
    fn acquire_behind_room(lock: &impl Protocol) {
        room::acquire(lock);
    }

    #[cold]
    #[inline(never)]
    fn after_release<P: Protocol>(lock: &P, prompt: bool) {
        let flags = lock.flags();
        let wake_next = || {
            if flags.any(SLEEPERS) {
                // If another thread has taken the lock since, its release wakes the room.
                let turn = if lock.is_held() {
                    lock.turn()
                } else {
                    room::HEAD
                };
                wake_some(
                    flags,
                    turn,
                    if P::TURNS_ARE_UNIQUE { 1 } else { usize::MAX },
                );
            }
        };
        let backlog = || match (lock.is_held(), flags.any(SLEEPERS | ROOM)) {
            (true, _) => Backlog::At(lock.turn()),
            (false, true) => Backlog::Moving,
            (false, false) => Backlog::Drained,
        };
        if prompt {
            wake_next()
        } else {
            step_aside::after(wake_next, backlog)
        }
    }
}
