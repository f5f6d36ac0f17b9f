//! Thread identity for the reentrant mutexes.

use core::num::NonZeroUsize;

/// Tells a `ReentrantMutex` which thread is running.
#[derive(Debug)]
pub struct RawThreadId;

impl RawThreadId {
    /// The address of a thread-local without a destructor, so it holds until the thread is gone.
    #[inline]
    fn current() -> NonZeroUsize {
        crate::local! {
            static ANCHOR: u8 = 0;
        }
        ANCHOR.with(|anchor| core::ptr::NonNull::from(anchor).addr())
    }
}

macro_rules! impl_get_thread_id {
    ($api:ident) => {
        // SAFETY: Threads that are alive together have their thread-locals at different addresses.
        unsafe impl $api::GetThreadId for RawThreadId {
            const INIT: Self = Self;

            #[inline]
            fn nonzero_thread_id(&self) -> NonZeroUsize {
                Self::current()
            }
        }
    };
}

impl_get_thread_id!(lock_api);
#[cfg(feature = "lock_api_04")]
impl_get_thread_id!(lock_api_04);
