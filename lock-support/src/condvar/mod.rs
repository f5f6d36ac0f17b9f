//! One condition variable for every sleeping mutex.
//!
//! Waiters join `parking_lot_core`'s queue before they release the mutex, and leave it only by
//! notification or timeout, under the queue's lock. That gives exact counts and no spurious
//! wake-ups.
//!
//! A notification wakes a thread only if the mutex is free. The others move, asleep, to the mutex's
//! [`Bell`], where each release wakes one. That one then asks for the mutex like any other arrival,
//! and its own release wakes the next.
//!
//! A thread that has never slept cannot join that queue while it holds the mutex: see
//! [`prepare_to_sleep`]. It is a *newcomer*, on a list in the condition variable, until it can.
//!
//! Every field is written under the queue's lock, so the accesses are `Relaxed`. A notifier's first
//! look is without it, and is ordered by the mutex, which a waiter releases only afterwards.

mod newcomers;

use crate::api::exclusive::{Timed, abort_on_unwind};
use crate::api::tracked::Tracked;
use crate::sync::{AtomicPtr, AtomicUsize, now, park, unpark_filter, unpark_requeue};
use crate::waiting::bell::Bell;
use crate::waiting::parking::{is_prepared_to_sleep, prepare_to_sleep};
use core::sync::atomic::Ordering::Relaxed;
use core::{cell::Cell, fmt, marker::PhantomData, ptr};
use lock_api::{RawMutex, RawMutexTimed};
use newcomers::{Newcomer, Newcomers};
use parking_lot_core::{DEFAULT_UNPARK_TOKEN, FilterOp, RequeueOp, UnparkResult};
use std::time::{Duration, Instant};

/// A raw condition variable for the mutex `R`, with no spurious wake-ups and exact counts.
///
/// Waiting panics if another thread is waiting with a different mutex.
pub struct RawCondvar<R> {
    /// The waiters' `R`, which they keep alive, or null if there are none.
    mutex: AtomicPtr<()>,
    /// That mutex's bell, which a notifier needs before it may follow the pointer.
    bell: AtomicUsize,
    newcomers: Newcomers,
    kind: PhantomData<fn(&R)>,
}

impl<R: Timed> RawCondvar<R> {
    fn key(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Under the queue's lock, returns whether the caller may wait with `mutex`.
    fn bind(&self, mutex: &R) -> bool {
        let ours = ptr::from_ref(mutex).cast_mut().cast();
        let bound = self.mutex.load(Relaxed);
        if bound.is_null() {
            self.bell.store(mutex.bell().address(), Relaxed);
            self.mutex.store(ours, Relaxed);
        }
        bound.is_null() || bound == ours
    }

    /// Under the queue's lock, follows the departure of the last sleeper.
    fn unbind(&self) {
        if self.newcomers.is_empty() {
            self.mutex.store(ptr::null_mut(), Relaxed);
        }
    }

    /// Releases the mutex and sleeps. Returns whether the wait timed out, or `None`, with the mutex
    /// still held, if others wait with a different one.
    ///
    /// # Safety
    ///
    /// The caller must hold `mutex`.
    unsafe fn release_and_sleep(&self, mutex: &R, deadline: Option<Instant>) -> Option<bool> {
        if !is_prepared_to_sleep() {
            // SAFETY: The caller holds the mutex.
            return unsafe { self.sleep_as_newcomer(mutex, deadline) };
        }
        let mut is_bound = false;
        let bind = || {
            is_bound = self.bind(mutex);
            is_bound
        };
        // SAFETY: The caller holds the mutex, and `Exclusive` promises that releasing does not park.
        let timed_out = unsafe { self.park(mutex, bind, || mutex.release(), deadline) };
        is_bound.then_some(timed_out)
    }

    /// # Safety
    ///
    /// The caller must hold `mutex`.
    #[cold]
    unsafe fn sleep_as_newcomer(&self, mutex: &R, deadline: Option<Instant>) -> Option<bool> {
        let me = Newcomer::new();
        let mut is_bound = false;
        let enlist = |_| {
            is_bound = self.bind(mutex);
            if is_bound {
                // SAFETY: This runs under the queue's lock, and `delist` follows.
                unsafe { self.newcomers.join(&me) };
            }
            DEFAULT_UNPARK_TOKEN
        };
        // SAFETY: The key is our address, and the closures neither panic nor park.
        unsafe { unpark_filter(self.key(), |_| FilterOp::Stop, enlist) };

        // SAFETY: This runs under the queue's lock, once.
        let delist = || unsafe { self.newcomers.leave(&me) };
        // The list points at our stack until `delist` has run.
        is_bound.then(|| {
            abort_on_unwind(|| {
                // SAFETY: The caller holds the mutex.
                unsafe { mutex.release() };
                prepare_to_sleep();
                // SAFETY: `delist` neither panics nor parks.
                unsafe { self.park(mutex, delist, || (), deadline) }
            })
        })
    }

    /// Sleeps if `validate`, and returns whether the deadline came before a notification.
    ///
    /// # Safety
    ///
    /// As for `parking_lot_core::park`.
    unsafe fn park(
        &self,
        mutex: &R,
        validate: impl FnOnce() -> bool,
        before_sleep: impl FnOnce(),
        deadline: Option<Instant>,
    ) -> bool {
        let mut timed_out = false;
        let leave = |key, was_last| {
            // A thread that has been moved to the mutex's bell was notified in time.
            timed_out = key == self.key();
            if timed_out && was_last {
                self.unbind();
            }
        };
        let token = mutex.bell().notified_token();
        #[cfg(feature = "deadlock_detection")]
        crate::deadlock::waits::before_sleep();
        // SAFETY: The key is our address, and the caller vouches for the rest.
        unsafe { park(self.key(), validate, before_sleep, leave, token, deadline) };
        timed_out
    }

    /// Returns whether the wait timed out.
    ///
    /// # Safety
    ///
    /// The caller must hold `mutex`.
    unsafe fn sleep(&self, mutex: &R, deadline: Option<Instant>) -> bool {
        let watch = mutex.bell().watch();
        // SAFETY: The caller holds the mutex, and gets it back below.
        let timed_out = unsafe { self.release_and_sleep(mutex, deadline) }
            .expect("attempted to use a condition variable with more than one mutex");
        drop(watch);
        // A notified thread must take a hold whose release wakes the next.
        abort_on_unwind(|| timed_out && mutex.try_acquire() || mutex.acquire_until(None));
        timed_out
    }

    #[inline]
    fn notify(&self, all: bool) -> usize {
        if self.mutex.load(Relaxed).is_null() {
            0
        } else {
            self.notify_slowly(all)
        }
    }

    #[cold]
    fn notify_slowly(&self, all: bool) -> usize {
        loop {
            let bell = Bell::at(self.bell.load(Relaxed));
            let (count, is_stale) = (Cell::new(0), Cell::new(false));
            let choose = || {
                // SAFETY: Under the queue's lock no waiter leaves, and each borrows the mutex.
                let Some(mutex) = (unsafe { self.mutex.load(Relaxed).cast::<R>().as_ref() }) else {
                    return RequeueOp::Abort;
                };
                if self.bell.load(Relaxed) != bell.address() {
                    is_stale.set(true);
                    return RequeueOp::Abort;
                }
                bell.expect_notified();
                match (all, mutex.will_ring()) {
                    (true, true) => RequeueOp::RequeueAll,
                    (true, false) => RequeueOp::UnparkOneRequeueRest,
                    (false, true) => RequeueOp::RequeueOne,
                    (false, false) => RequeueOp::UnparkOne,
                }
            };
            let finish = |_, result: UnparkResult| {
                let sleepers = result.unparked_threads + result.requeued_threads;
                let more = if all { usize::MAX } else { 1 - sleepers };
                // SAFETY: This runs under the queue's lock.
                count.set(sleepers + unsafe { self.newcomers.notify(more) });
                if !result.have_more_threads {
                    self.unbind();
                }
                DEFAULT_UNPARK_TOKEN
            };
            // SAFETY: Both keys are ours, and `Timed` vouches for `will_ring`.
            unsafe { unpark_requeue(self.key(), bell.notified_key(), choose, finish) };
            if !is_stale.get() {
                return count.get();
            }
        }
    }
}

// SAFETY: `sleep` releases the mutex only once it is queued, and holds it again whenever it returns
// or unwinds. The guard state of an `Exclusive` lock is empty, so it stays valid.
unsafe impl<R: Timed + RawMutex> lock_api::RawCondvar for RawCondvar<R> {
    const INIT: Self = Self {
        mutex: AtomicPtr::new(ptr::null_mut()),
        bell: AtomicUsize::new(0),
        newcomers: Newcomers::new(),
        kind: PhantomData,
    };

    type RawMutex = R;

    unsafe fn wait(&self, mutex: &R, _: &mut R::Guard) {
        // SAFETY: The caller holds the mutex.
        Tracked(mutex).pause(|| unsafe { self.sleep(mutex, None) });
    }

    #[inline]
    fn notify_one(&self) -> bool {
        self.notify(false) != 0
    }

    #[inline]
    fn notify_all(&self) -> usize {
        self.notify(true)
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
        Tracked(mutex).pause(|| unsafe { self.sleep(mutex, Some(*deadline)) })
    }
}

impl<R> fmt::Debug for RawCondvar<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawCondvar").finish_non_exhaustive()
    }
}
