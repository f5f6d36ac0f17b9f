//! The owner's handle.

use super::desk::Desk;
use super::{RawAsymmetricMutex, posts};
use std::{fmt, marker::PhantomData};

/// Makes its thread the owner of an asymmetric mutex, until it is dropped or the thread exits.
///
/// The owner locks the mutex in the usual way.
#[must_use = "dropping an Owner resigns"]
pub struct Owner<'a> {
    desk: &'a Desk,
    this_thread_only: PhantomData<*mut ()>,
}

impl<'a> Owner<'a> {
    /// Makes the calling thread the owner. Returns `None` if the mutex is locked or has an owner,
    /// or if the thread is exiting.
    pub fn claim<T: ?Sized>(mutex: &'a super::Mutex<T>) -> Option<Self> {
        // SAFETY: An `Owner` releases no hold that is not its own.
        Self::claim_raw(unsafe { mutex.raw() })
    }

    /// [`claim`](Self::claim) for a raw mutex.
    pub fn claim_raw(raw: &'a RawAsymmetricMutex) -> Option<Self> {
        raw.claim().map(|desk| Self {
            desk,
            this_thread_only: PhantomData,
        })
    }

    /// Grants the mutex to a waiting guest, and returns whether it did. It does nothing while the
    /// owner holds the mutex.
    #[inline]
    pub fn poll(&self) -> bool {
        // An `Owner` in a thread-local can outlive its thread's ownership.
        self.desk.is_ours() && self.desk.poll()
    }

    /// Gives up the ownership, which releases the waiting guests. Dropping does the same.
    pub fn resign(self) {}
}

impl Drop for Owner<'_> {
    fn drop(&mut self) {
        posts::leave(self.desk);
    }
}

impl fmt::Debug for Owner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Owner").finish_non_exhaustive()
    }
}
