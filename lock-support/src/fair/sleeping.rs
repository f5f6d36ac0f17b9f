//! The two waiting policies that sleep.

use super::policy::Wait;
use super::protocol::Protocol;
use super::turn::await_turn;
use super::waiter::Waiter;
use crate::waiting::spin::Stall;

/// The waiting policy of the default locks. Waiters spin while their queue moves briskly, and
/// otherwise sleep through `parking_lot_core`.
///
/// A thread's place is fixed when it calls `lock`, with one exception. If the queue is jammed by
/// waiters that have no core, a thread that hammers the lock and has come straight back from its
/// own release first lets the jam clear. That keeps the lock from decaying into a context switch
/// for each acquisition.
///
/// Sleeping can allocate, so locks with this policy must not be used inside a global allocator.
#[derive(Debug)]
pub enum Park {}

/// [`Park`] without the exception: every thread's place is fixed when it calls `lock`, even where
/// that costs a context switch for each acquisition.
///
/// Name it as in `RawTicketLock<InOrder>`. The lock has timeouts, and `RawCondvar` of it is its
/// condition variable.
#[derive(Debug)]
pub enum InOrder {}

/// A waiting policy that sleeps, which gives a lock timeouts and a condition variable.
pub trait Sleep: Wait {}

macro_rules! sleeping_policy {
    ($policy:ident, steps_aside: $steps_aside:literal) => {
        impl Sleep for $policy {}

        // SAFETY: Without a deadline both waits end only on their closure, and `parking_lot_core`
        // aborts rather than unwind.
        unsafe impl Wait for $policy {
            const SLEEPS: bool = true;
            const STEPS_ASIDE: bool = $steps_aside;

            #[inline]
            unsafe fn until(
                lock: &impl Protocol,
                waiter: Waiter<impl FnMut() -> u32, impl Fn() -> bool + Sync, impl Fn() -> u32>,
            ) {
                // SAFETY: The caller vouches for the closures.
                unsafe { await_turn(lock, waiter, None) };
            }

            fn briefly(mut ready: impl FnMut() -> bool) {
                let mut stall = Stall::default();
                while !ready() {
                    stall.wait();
                }
            }
        }
    };
}

sleeping_policy!(Park, steps_aside: true);
sleeping_policy!(InOrder, steps_aside: false);
