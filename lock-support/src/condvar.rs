//! One condition variable for every sleeping mutex.
//!
//! Waiters join `parking_lot_core`'s queue before they release the mutex, and leave it only by
//! notification or timeout, under the queue's lock. That gives exact counts and no spurious
//! wake-ups. A notified thread then queues for the mutex like any other arrival.

use crate::exclusive::{Timed, abort_on_unwind};
use crate::sleep::pick;
use crate::sync::{AtomicUsize, now, park, unpark_filter};
use core::sync::atomic::Ordering::Relaxed;
use core::{fmt, marker::PhantomData, ptr};
use lock_api::{RawMutex, RawMutexTimed};
use parking_lot_core::{DEFAULT_PARK_TOKEN, DEFAULT_UNPARK_TOKEN, ParkResult};
use std::time::{Duration, Instant};

const NO_WAITERS: usize = 0;

/// A raw condition variable for the mutex `R`, with no spurious wake-ups and exact counts.
///
/// Waiting panics if another thread is waiting with a different mutex.
pub struct RawCondvar<R> {
    /// The address of the waiters' mutex. It is written under the queue's lock, and `Relaxed` reads
    /// suffice: a waiter sets it before releasing the mutex, which orders it for later notifiers.
    mutex: AtomicUsize,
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
        let address = ptr::from_ref(mutex).addr();
        let same_mutex = || {
            let bound = self
                .mutex
                .compare_exchange(NO_WAITERS, address, Relaxed, Relaxed);
            bound.is_ok() || bound == Err(address)
        };
        // SAFETY: The caller holds the mutex, and gets it back below.
        let release = || unsafe { mutex.release_promptly() };
        let timed_out = |_, was_last| {
            if was_last {
                self.mutex.store(NO_WAITERS, Relaxed);
            }
        };
        // SAFETY: The key is our address, and `Exclusive` promises that releasing does not park.
        let result = unsafe {
            park(
                self.key(),
                same_mutex,
                release,
                timed_out,
                DEFAULT_PARK_TOKEN,
                deadline,
            )
        };

        assert!(
            result != ParkResult::Invalid,
            "attempted to use a condition variable with more than one mutex"
        );
        abort_on_unwind(|| mutex.acquire());
        result == ParkResult::TimedOut
    }

    #[inline]
    fn notify(&self, most: usize) -> usize {
        if self.mutex.load(Relaxed) == NO_WAITERS {
            0
        } else {
            self.wake(most)
        }
    }

    #[cold]
    fn wake(&self, most: usize) -> usize {
        // SAFETY: The key is our address, and neither closure panics or parks.
        let result = unsafe {
            unpark_filter(self.key(), pick(DEFAULT_PARK_TOKEN, most), |result| {
                if !result.have_more_threads {
                    self.mutex.store(NO_WAITERS, Relaxed);
                }
                DEFAULT_UNPARK_TOKEN
            })
        };
        result.unparked_threads
    }
}

// SAFETY: `sleep` releases the mutex only once it is queued, and holds it again whenever it returns
// or unwinds. The guard state of an `Exclusive` lock is empty, so it stays valid.
unsafe impl<R: Timed + RawMutex> lock_api::RawCondvar for RawCondvar<R> {
    const INIT: Self = Self {
        mutex: AtomicUsize::new(NO_WAITERS),
        kind: PhantomData,
    };

    type RawMutex = R;

    unsafe fn wait(&self, mutex: &R, _: &mut R::Guard) {
        // SAFETY: The caller holds the mutex.
        unsafe { self.sleep(mutex, None) };
    }

    #[inline]
    fn notify_one(&self) -> bool {
        self.notify(1) != 0
    }

    #[inline]
    fn notify_all(&self) -> usize {
        self.notify(usize::MAX)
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
        unsafe { self.sleep(mutex, Some(*deadline)) }
    }
}

impl<R> fmt::Debug for RawCondvar<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawCondvar").finish_non_exhaustive()
    }
}
