//! How a fair lock waits, kept apart from whose turn it is.

use super::protocol::Protocol;
use super::waiter::{Poller, Waiter};
use crate::sync::MODEL;

/// A waiting policy.
///
/// # Safety
///
/// `until` and `briefly` must return only straight after their closure has said that the wait is
/// over, and must not unwind: waiters leave pointers to their stacks in the lock.
pub unsafe trait Wait {
    /// Whether waiters sleep. If not, everything that serves sleepers compiles away.
    const SLEEPS: bool = false;

    /// Whether a thread that hammers the lock may let a jam clear before it joins the queue.
    const STEPS_ASIDE: bool = false;

    /// Waits until `lock` is the waiter's.
    ///
    /// # Safety
    ///
    /// The closures of `waiter` must not panic or call into `parking_lot_core`.
    unsafe fn until(
        lock: &impl Protocol,
        waiter: Waiter<impl FnMut() -> u32, impl Fn() -> bool + Sync, impl Fn() -> u32>,
    );

    /// Waits until `ready`, which another thread is a few instructions from bringing about.
    #[inline]
    fn briefly(ready: impl FnMut() -> bool) {
        Spin::until_ready(ready);
    }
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
        Self::spin(|| u32::from(!ready()));
    }

    #[inline]
    fn spin(mut poll: impl FnMut() -> u32) {
        /// Some 5 to 10 µs on recent x86: far more than a hand-off between running threads.
        const PAUSES_PER_YIELD: u32 = if MODEL { u32::MAX } else { 256 };

        let mut poller = Poller::new();
        while !poller.poll_for(PAUSES_PER_YIELD, &mut poll) {
            #[cfg(feature = "std")]
            crate::sync::yield_now();
        }
    }
}

// SAFETY: `spin` ends only on its poll, and does not panic.
unsafe impl Wait for Spin {
    #[inline]
    unsafe fn until(
        _: &impl Protocol,
        waiter: Waiter<impl FnMut() -> u32, impl Fn() -> bool + Sync, impl Fn() -> u32>,
    ) {
        Self::spin(waiter.poll);
    }
}
