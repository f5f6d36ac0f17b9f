//! Waiters that have released the mutex but cannot sleep yet, in a list through their stacks.
//!
//! Everything here needs the lock of the condition variable's queue, which orders the accesses and
//! without which no newcomer leaves.

use crate::sync::{AtomicBool, AtomicPtr};
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;

/// The list, in order of arrival.
pub(super) struct Newcomers(AtomicPtr<Newcomer>);

pub(super) struct Newcomer {
    later: Newcomers,
    is_notified: AtomicBool,
}

impl Newcomer {
    pub(super) const fn new() -> Self {
        Self {
            later: Newcomers::new(),
            is_notified: AtomicBool::new(false),
        }
    }
}

impl Newcomers {
    pub(super) const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.load(Relaxed).is_null()
    }

    /// Puts `new` in the place of `old`.
    ///
    /// # Safety
    ///
    /// The caller must hold the queue's lock, and `old` must be on the list or null.
    unsafe fn replace(&self, old: *const Newcomer, new: *const Newcomer) {
        let mut link = &self.0;
        while !ptr::eq(link.load(Relaxed), old) {
            // SAFETY: We have not come to `old`, so this is not the end.
            link = unsafe { &(*link.load(Relaxed)).later.0 };
        }
        link.store(new.cast_mut(), Relaxed);
    }

    /// # Safety
    ///
    /// The caller must hold the queue's lock, and must call `leave` before `newcomer` goes.
    pub(super) unsafe fn join(&self, newcomer: &Newcomer) {
        // SAFETY: The caller holds the lock.
        unsafe { self.replace(ptr::null(), newcomer) }
    }

    /// Takes `newcomer` off the list, or returns `false` if a notification has done so.
    ///
    /// # Safety
    ///
    /// The caller must hold the queue's lock, and `newcomer` must have joined and not left.
    pub(super) unsafe fn leave(&self, newcomer: &Newcomer) -> bool {
        let is_listed = !newcomer.is_notified.load(Relaxed);
        if is_listed {
            // SAFETY: The caller holds the lock.
            unsafe { self.replace(newcomer, newcomer.later.0.load(Relaxed)) };
        }
        is_listed
    }

    /// Takes up to `most` off the list as notified, and returns how many.
    ///
    /// # Safety
    ///
    /// The caller must hold the queue's lock.
    pub(super) unsafe fn notify(&self, most: usize) -> usize {
        let notify_first = |_| {
            // SAFETY: It stays until it has that lock.
            let first = unsafe { self.0.load(Relaxed).as_ref() }?;
            first.is_notified.store(true, Relaxed);
            self.0.store(first.later.0.load(Relaxed), Relaxed);
            Some(())
        };
        (0..most).map_while(notify_first).count()
    }
}
