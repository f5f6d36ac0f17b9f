//! One condition variable for every sleeping mutex.
//!
//! Waiters join `parking_lot_core`'s queue before they release the mutex, and leave it only by
//! notification or timeout, under the queue's lock. That gives exact counts and no spurious
//! wake-ups.
//!
//! A notification wakes nobody. It moves threads, asleep, to a queue of the mutex, whose releases
//! serve them as they serve other waiters. If the mutex is free, the notifier makes that release.
//!
//! The pointer is written under the queue's lock, so the accesses are `Relaxed`. A notifier's first
//! look is without it, and is ordered by the mutex, which a waiter releases only afterwards.

use crate::api::exclusive::{Exclusive, Timed, abort_on_unwind};
use crate::api::{tracked::Tracked, tracker::Tracker};
use crate::sync::{AtomicPtr, now, park, unpark_requeue};
use crate::waiting::signal::is_marked;
use core::sync::atomic::Ordering::Relaxed;
use core::{fmt, marker::PhantomData, ptr};
use lock_api::{RawMutex, RawMutexTimed};
use parking_lot_core::{DEFAULT_UNPARK_TOKEN, ParkResult, ParkToken, RequeueOp, UnparkResult};
use std::time::{Duration, Instant};

/// A mutex with a queue for the threads that a condition variable has notified.
///
/// # Safety
///
/// The key must be within the mutex, and any thread may release a hold. `receive` must not panic or
/// call into `parking_lot_core`. No token may look like a [`Signal`]'s, since a lock that once had the
/// condition variable's address may still wake those.
///
/// [`Signal`]: crate::waiting::signal::Signal
pub unsafe trait Monitor: Exclusive + Sync {
    /// The key of that queue, for a mutex that may be gone.
    fn key(this: *const Self) -> usize;

    /// Says that the caller, which holds the mutex, is about to wait. Returns its token.
    fn expect_notified(&self) -> usize;

    /// Under the queue's lock, says that threads are joining it. If the mutex is free it takes that,
    /// and returns `true`. Either way the next release sees them.
    fn receive(&self) -> bool;

    /// Takes the mutex for a thread that a release has woken with `call`, or that has timed out.
    fn resume(&self, call: Option<usize>);
}

/// A raw condition variable for the mutex `R`, with no spurious wake-ups and exact counts.
///
/// Waiting panics if another thread is waiting with a different mutex.
pub struct RawCondvar<R> {
    /// The waiters' [`Monitor`], which they keep alive, or null if there are none.
    mutex: AtomicPtr<()>,
    kind: PhantomData<fn(&R)>,
}

impl<R: Timed> RawCondvar<R> {
    fn key(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Returns whether the wait timed out.
    ///
    /// # Safety
    ///
    /// The caller must hold `mutex`.
    unsafe fn sleep(&self, mutex: &R, deadline: Option<Instant>) -> bool {
        mutex.with_monitor(|mutex| {
            let (token, ours) = (
                mutex.expect_notified(),
                ptr::from_ref(mutex).cast_mut().cast(),
            );
            debug_assert!(!is_marked(token));
            let bind = || {
                if self.mutex.load(Relaxed).is_null() {
                    self.mutex.store(ours, Relaxed);
                }
                self.mutex.load(Relaxed) == ours
            };
            // SAFETY: The caller holds the mutex, and gets it back below.
            let release = || unsafe { mutex.release() };
            let mut timed_out = false;
            let leave = |key, was_last| {
                // A thread that has been moved to the mutex's queue was notified in time.
                timed_out = key == self.key();
                if timed_out && was_last {
                    self.mutex.store(ptr::null_mut(), Relaxed);
                }
            };
            #[cfg(feature = "deadlock_detection")]
            crate::deadlock::waits::before_sleep();
            // SAFETY: The key is our address, and `Exclusive` promises that releasing does not park.
            let result =
                unsafe { park(self.key(), bind, release, leave, ParkToken(token), deadline) };
            let call = match result {
                ParkResult::Unparked(call) => Some(call.0),
                ParkResult::TimedOut => None,
                ParkResult::Invalid => {
                    panic!("attempted to use a condition variable with more than one mutex")
                }
            };
            Tracker::before_resuming(self.key());
            abort_on_unwind(|| mutex.resume(call));
            timed_out
        })
    }

    #[inline]
    fn notify(&self, op: RequeueOp) -> usize {
        if self.mutex.load(Relaxed).is_null() {
            0
        } else {
            self.notify_slowly(op)
        }
    }

    #[cold]
    fn notify_slowly(&self, op: RequeueOp) -> usize {
        let bound = self.mutex.load(Relaxed);
        let mutex = bound.cast::<R::Monitor>();
        let mut is_taken = false;
        // If the pointer has changed, all who waited when we were called have left since.
        let validate = || match !bound.is_null() && self.mutex.load(Relaxed) == bound {
            true => op,
            false => RequeueOp::Abort,
        };
        let mut held = mutex;
        let finish = |_, result: UnparkResult| {
            Tracker::notified(self.key(), result.requeued_threads);
            // The same address, but perhaps of a later mutex.
            held = self.mutex.load(Relaxed).cast();
            // SAFETY: Under the queues' locks no waiter leaves, and each borrows the mutex.
            is_taken = unsafe { (*held).receive() };
            if !result.have_more_threads {
                self.mutex.store(ptr::null_mut(), Relaxed);
            }
            DEFAULT_UNPARK_TOKEN
        };
        // SAFETY: Both keys are ours if `validate` agrees, and `Monitor` vouches for `receive`.
        let result = unsafe { unpark_requeue(self.key(), Monitor::key(mutex), validate, finish) };
        if is_taken {
            // SAFETY: We hold the mutex, so those who were moved are still waiting for it.
            unsafe { (*held).release() };
        }
        result.requeued_threads
    }
}

// SAFETY: `sleep` releases the mutex only once it is queued, and holds it again whenever it returns
// or unwinds. The guard state of an `Exclusive` lock is empty, so it stays valid.
unsafe impl<R: Timed + RawMutex> lock_api::RawCondvar for RawCondvar<R> {
    const INIT: Self = Self {
        mutex: AtomicPtr::new(ptr::null_mut()),
        kind: PhantomData,
    };

    type RawMutex = R;

    unsafe fn wait(&self, mutex: &R, _: &mut R::Guard) {
        // SAFETY: The caller holds the mutex.
        Tracked(mutex).sleep_on(self.key(), || unsafe { self.sleep(mutex, None) });
    }

    #[inline]
    fn notify_one(&self) -> bool {
        self.notify(RequeueOp::RequeueOne) != 0
    }

    #[inline]
    fn notify_all(&self) -> usize {
        self.notify(RequeueOp::RequeueAll)
    }
}

// SAFETY: As for `RawCondvar`.
unsafe impl<R> lock_api::RawCondvarTimed for RawCondvar<R>
where
    R: Timed + RawMutexTimed<Duration = Duration, Instant = Instant>,
{
    fn checked_duration_to_instant(timeout: &Duration) -> Option<Instant> {
        now().checked_add(*timeout)
    }

    unsafe fn wait_until(&self, mutex: &R, _: &mut R::Guard, deadline: &Instant) -> bool {
        // SAFETY: The caller holds the mutex.
        Tracked(mutex).sleep_on(self.key(), || unsafe { self.sleep(mutex, Some(*deadline)) })
    }
}

impl<R> fmt::Debug for RawCondvar<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawCondvar").finish_non_exhaustive()
    }
}
