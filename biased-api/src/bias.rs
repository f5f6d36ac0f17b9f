//! Asking for and setting a lock's owner.

use std::thread::ThreadId;

pub(crate) mod sealed {
    pub trait Sealed {}
}

/// A lock that can favour one thread: [`Mutex`](crate::Mutex), [`RwLock`](crate::RwLock), the
/// [`flexible`](crate::flexible) locks, and their raw forms.
///
/// ```
/// use biased_api::{Bias, Mutex};
///
/// let lock = Mutex::new(0);
/// assert!(!lock.is_biased());
/// if lock.bias_to_current_thread() {
///     assert_eq!(lock.biased_to(), Some(std::thread::current().id()));
/// }
/// ```
pub trait Bias: sealed::Sealed {
    /// The live thread that the lock favours at this moment, if any.
    ///
    /// A bias that was taken through another copy of this crate, as in a plug-in, is not reported.
    fn biased_to(&self) -> Option<ThreadId>;

    /// Whether the lock favours a live thread at this moment.
    fn is_biased(&self) -> bool {
        self.biased_to().is_some()
    }

    /// Moves the bias to the calling thread, and returns whether the lock now favours it.
    ///
    /// It does not wait for a holder: it fails if the lock is in use, or cannot be biased on this
    /// system. A thread's first call may wait for the dynamic loader, and for
    /// [the barrier's registration](crate::prepare_process_barrier).
    fn bias_to_current_thread(&self) -> bool;
}

macro_rules! forward {
    ($lock:ident $raw:ident) => {
        impl<R: Bias + lock_api::$raw, T: ?Sized> sealed::Sealed for lock_api::$lock<R, T> {}

        impl<R: Bias + lock_api::$raw, T: ?Sized> Bias for lock_api::$lock<R, T> {
            fn biased_to(&self) -> Option<ThreadId> {
                // SAFETY: No method of `Bias` releases a hold that is not its own.
                unsafe { self.raw() }.biased_to()
            }

            fn bias_to_current_thread(&self) -> bool {
                // SAFETY: As above.
                unsafe { self.raw() }.bias_to_current_thread()
            }
        }
    };
}

forward!(Mutex RawMutex);
forward!(RwLock RawRwLock);
