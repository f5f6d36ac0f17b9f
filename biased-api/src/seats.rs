//! Where an owner keeps its flag.
//!
//! A former owner may stall for any time between checking that it is the owner and writing its
//! flag. So owners never share a flag: each gets a *seat* on the heap, where a late write harms
//! nobody. Seats stay until the lock is dropped, and are reused once their thread has given them up
//! or exited, so a lock has at most one for each thread that is alive at the same time.

use crate::threads;
use core::ops::Deref;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crossbeam_utils::CachePadded;
use lock_support::internal::{AtomicPtr, AtomicUsize, assume_unshared};

const VACANT: usize = 0;

/// One thread's state in one lock.
pub(crate) struct Seat<T> {
    state: T,
    token: AtomicUsize,
    /// How many seats the lock had before this one.
    number: usize,
    /// The seats form a ring.
    next: AtomicPtr<Seat<T>>,
    _own_line: [CachePadded<u8>; 0],
}

impl<T> Seat<T> {
    pub(crate) fn is_first(&self) -> bool {
        self.number == 0
    }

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

    /// Seats the calling thread, whose token is `token`, in the oldest seat that is free, and makes
    /// that the current one.
    ///
    /// # Safety
    ///
    /// Every other call of this method and of `vacate` must happen before or after this one.
    pub(crate) unsafe fn seat(&self, token: usize, new: impl FnOnce() -> T) -> &Seat<T> {
        // SAFETY: The caller has the ring to itself.
        unsafe { self.vacate(token) };
        // SAFETY: As in `current`.
        let view = |seat: *mut Seat<T>| unsafe { &*seat };
        let is_free = |token| token == VACANT || threads::identify(token).is_none();
        let free = self.ring().filter(|&seat| is_free(view(seat).token()));
        let seat = free
            .min_by_key(|&seat| view(seat).number)
            .unwrap_or_else(|| {
                let seat = Box::into_raw(Box::new(Seat {
                    state: new(),
                    token: AtomicUsize::new(VACANT),
                    number: self.ring().count(),
                    next: AtomicPtr::new(ptr::null_mut()),
                    _own_line: [],
                }));
                assume_unshared(&view(seat).token);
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

    /// Gives up the seat of the calling thread, whose token is `token`, if it has one.
    ///
    /// # Safety
    ///
    /// Every call of `seat` must happen before or after this one.
    pub(crate) unsafe fn vacate(&self, token: usize) -> Option<&Seat<T>> {
        // SAFETY: As in `current`.
        let own = self
            .ring()
            .map(|seat| unsafe { &*seat })
            .find(|seat| seat.token() == token);
        own.inspect(|seat| seat.token.store(VACANT, Relaxed))
    }

    /// Yields each seat once, and is done with one by the time it yields it. The loads are
    /// `Relaxed` because the callers are ordered after the last change.
    fn ring(&self) -> impl Iterator<Item = *mut Seat<T>> {
        let first = self.current.load(Relaxed);
        core::iter::successors(Some(first).filter(|first| !first.is_null()), move |&seat| {
            // SAFETY: `successors` calls this before it yields `seat`, so even `drop` has not freed
            // it.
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
