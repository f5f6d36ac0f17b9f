//! Every system but Linux. Windows has a barrier that cannot fail, and the models stand in for one
//! with the caller's fences. The rest have none that is documented, so no bias is ever taken there.

pub(super) fn register() -> bool {
    core::cfg_select! {
        all(windows, not(miri)) => !is_wine(),
        _ => lock_support::internal::MODEL || lock_support::internal::SIMULATED,
    }
}

/// There is a bias to revoke only if some copy of the crate has registered.
pub(super) fn barrier() -> bool {
    #[cfg(all(windows, not(miri)))]
    // SAFETY: The call has no preconditions.
    unsafe {
        windows_sys::Win32::System::Threading::FlushProcessWriteBuffers();
    }
    true
}

/// Wine's `FlushProcessWriteBuffers` has been an empty stub. Only its `ntdll` has this export.
#[cfg(all(windows, not(miri)))]
fn is_wine() -> bool {
    use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};

    // SAFETY: Both names end in a zero, and `ntdll` is loaded for the life of every process.
    unsafe {
        let ntdll = GetModuleHandleA(c"ntdll.dll".as_ptr().cast());
        ntdll.is_null() || GetProcAddress(ntdll, c"wine_get_version".as_ptr().cast()).is_some()
    }
}

/// The systems here that have `fork` take no bias that a guest waits for.
pub(crate) fn after_fork(_handler: extern "C" fn()) {}

/// A thread as the system knows it, which is not needed here.
#[derive(Clone, Copy)]
pub(crate) struct OsThread;

impl OsThread {
    pub(crate) fn current() -> Self {
        Self
    }

    pub(crate) fn first() -> Self {
        Self
    }

    /// There is no second way to force a barrier.
    pub(super) fn preempt(self) -> bool {
        false
    }
}
