//! Every system but Linux. Windows has a barrier that cannot fail, and the models stand in for one
//! with the caller's fences. The rest have none that is documented, so no bias is ever taken there.

use lock_support::internal::{MODEL, SIMULATED};

const WINDOWS: bool = cfg!(all(windows, not(miri)));

pub(super) fn register() -> bool {
    WINDOWS || MODEL || SIMULATED
}

pub(super) fn barrier() -> bool {
    #[cfg(all(windows, not(miri)))]
    // SAFETY: The call has no preconditions.
    unsafe {
        windows_sys::Win32::System::Threading::FlushProcessWriteBuffers();
    }
    register()
}

/// A thread as the system knows it, which is not needed here.
#[derive(Clone, Copy)]
pub(crate) struct OsThread;

impl OsThread {
    pub(crate) fn current() -> Self {
        Self
    }

    /// There is no second way to force a barrier.
    pub(super) fn preempt(self) -> bool {
        false
    }
}
