//! What `portable-atomic` lacks, for targets without 64-bit atomics.

use core::sync::atomic::Ordering;

/// The standard library's name for `fetch_update`.
pub trait TryUpdate {
    /// Applies `change` unless it declines.
    fn try_update(
        &self,
        success: Ordering,
        failure: Ordering,
        change: impl FnMut(u64) -> Option<u64>,
    ) -> Result<u64, u64>;
}

impl TryUpdate for portable_atomic::AtomicU64 {
    #[inline]
    fn try_update(
        &self,
        success: Ordering,
        failure: Ordering,
        change: impl FnMut(u64) -> Option<u64>,
    ) -> Result<u64, u64> {
        self.fetch_update(success, failure, change)
    }
}
