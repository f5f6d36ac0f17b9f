//! How a fair lock waits, kept apart from whose turn it is.

use crate::fair::Protocol;
use crate::flags::Flags;
use crate::sync::{MODEL, spin_loop};

/// A waiting policy.
///
/// # Safety
///
/// `until` and `briefly` must return only straight after `ready` returned `true`, and must not
/// unwind: waiters leave pointers to their stacks in the lock. `acquire_behind_room` must return
/// only with the lock.
pub unsafe trait Wait {
    /// Whether waiters raise flags. If not, the checks for them compile away.
    const SLEEPS: bool = false;

    /// Waits until `ready`, which the release that makes it `turn` brings about.
    ///
    /// # Safety
    ///
    /// `ready` must not panic or call into `parking_lot_core`.
    unsafe fn until(flags: &impl Flags, turn: usize, ready: impl FnMut() -> bool);

    /// Waits until `ready`, which another thread is a few instructions from bringing about.
    #[inline]
    fn briefly(ready: impl FnMut() -> bool) {
        Spin::until_ready(ready);
    }

    /// Takes a lock that has turned the caller away because its waiting room is occupied.
    fn acquire_behind_room(_lock: &impl Protocol) {
        unreachable!("only sleeping locks have a waiting room")
    }

    /// Follows a release that found a flag raised. A `prompt` releaser must not be held up.
    fn after_release<P: Protocol>(_lock: &P, _prompt: bool) {}
}

/// The waiting policy that never sleeps.
///
/// With the `std` feature a waiter that has spun for long yields its core, since the thread it
/// waits for may need it.
#[derive(Debug)]
pub enum Spin {}

impl Spin {
    /// Spins until `ready`.
    #[doc(hidden)]
    #[inline]
    pub fn until_ready(mut ready: impl FnMut() -> bool) {
        /// Some 5 to 10 µs on recent x86: far more than a hand-off between running threads.
        const SPINS_PER_YIELD: u32 = 256;

        let mut spins = 0;
        while !ready() {
            spin_loop();
            spins += 1;
            if spins == SPINS_PER_YIELD && !MODEL {
                spins = 0;
                #[cfg(feature = "std")]
                crate::sync::yield_now();
            }
        }
    }
}

// SAFETY: `until_ready` ends only on `ready`, and does not panic.
unsafe impl Wait for Spin {
    #[inline]
    unsafe fn until(_: &impl Flags, _: usize, ready: impl FnMut() -> bool) {
        Self::until_ready(ready);
    }
}
