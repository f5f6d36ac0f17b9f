//! Where an owner keeps its flag.
//!
//! A former owner may stall for any time between checking that it is the owner and writing its flag.
//! So owners never share a flag: each gets a *seat* on the heap, where a late write harms nobody.
//! Seats stay until the lock is dropped, and are reused by the same thread or once it has exited,
//! so a lock has at most one for each thread that is alive at the same time.

use crate::threads;
use core::ops::Deref;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crossbeam_utils::CachePadded;
use lock_support::internal::{AtomicPtr, AtomicUsize};

/// One thread's state in one lock.
pub(crate) struct Seat<T> {
    state: CachePadded<T>,
    token: AtomicUsize,
    /// The seats form a ring, which only the lock's exclusive holder walks.
    next: AtomicPtr<Seat<T>>,
}

impl<T> Seat<T> {
    /// The token of the thread that sits here. A thread that reads its own wrote it itself.
    #[inline]
    pub(crate) fn token(&self) -> usize {
        self.token.load(Relaxed)
    }
}

impl<T> Deref for Seat<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.state
    }
}

/// A lock's seats. `T` must be `Send` and `Sync`, since the lock is.
pub(crate) struct Seats<T: Send + Sync> {
    current: AtomicPtr<Seat<T>>,
}

impl<T: Send + Sync> Seats<T> {
    pub(crate) const fn new() -> Self {
        Self {
            current: AtomicPtr::new(ptr::null_mut()),
        }
    }

    /// The seat of the latest owner.
    #[inline(always)]
    pub(crate) fn current(&self) -> Option<&Seat<T>> {
        // Acquire pairs with the store in `seat`.
        // SAFETY: Seats are freed only when `self` is dropped.
        unsafe { self.current.load(Acquire).as_ref() }
    }

    /// Makes a seat the current one for the calling thread, whose token is `token`.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock exclusively.
    pub(crate) unsafe fn seat(&self, token: usize, new: impl FnOnce() -> T) -> &Seat<T> {
        // SAFETY: As in `current`.
        let view = |seat: *mut Seat<T>| unsafe { &*seat };
        let own = self.ring().find(|&seat| view(seat).token() == token);
        let left = || {
            self.ring()
                .find(|&seat| threads::identify(view(seat).token()).is_none())
        };
        let seat = own.or_else(left).unwrap_or_else(|| {
            let seat = Box::into_raw(Box::new(Seat {
                state: CachePadded::new(new()),
                token: AtomicUsize::new(0),
                next: AtomicPtr::new(ptr::null_mut()),
            }));
            let next = self
                .current()
                .map_or(seat, |current| current.next.swap(seat, Relaxed));
            view(seat).next.store(next, Relaxed);
            seat
        });
        view(seat).token.store(token, Relaxed);
        // Release pairs with `current`.
        self.current.store(seat, Release);
        view(seat)
    }

    /// Yields each seat once, and is done with one by the time it yields it. The loads are
    /// `Relaxed` because holding the lock orders them.
    fn ring(&self) -> impl Iterator<Item = *mut Seat<T>> {
        let first = self.current.load(Relaxed);
        core::iter::successors(Some(first).filter(|first| !first.is_null()), move |&seat| {
            // SAFETY: `successors` calls this before it yields `seat`, so even `drop` has not freed it.
            Some(unsafe { (*seat).next.load(Relaxed) }).filter(|&next| next != first)
        })
    }
}

impl<T: Send + Sync> Drop for Seats<T> {
    fn drop(&mut self) {
        for seat in self.ring() {
            // SAFETY: Each seat came from a `Box`, and nobody else borrows the lock.
            drop(unsafe { Box::from_raw(seat) });
        }
    }
}
