//! What the reader-writer locks share: their vocabulary, an ordinary lock to fall back on, and the
//! `lock_api` traits.

mod adapter;
mod holds;
mod plain;
mod recursive;

pub(crate) use adapter::{impl_raw_rwlock, rwlock_aliases};
pub(crate) use holds::{Holds, Mode};
pub(crate) use plain::Farewell;
pub use plain::PlainRwLock;
pub(crate) use recursive::recursive_rwlock;

use lock_support::internal::now;
use std::time::{Duration, Instant};

/// How long an operation may wait.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Limit {
    /// Not at all.
    Try,
    /// Until the deadline, or for ever.
    Until(Option<Instant>),
}

impl Limit {
    pub(crate) const NONE: Self = Self::Until(None);

    pub(crate) fn after(timeout: Duration) -> Self {
        Self::Until(now().checked_add(timeout))
    }
}

/// Whether a release keeps newcomers from overtaking the waiters.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fairness {
    Barging,
    Fair,
}

/// A reader-writer lock whose guards carry no state.
///
/// # Safety
///
/// Implementations must keep the contract of [`lock_api::RawRwLock`] and its extension traits. Only
/// `acquire` and `read_recursively` may unwind, and then hold nothing.
pub(crate) unsafe trait ReaderWriter {
    const UNLOCKED: Self;

    /// Takes the lock in `mode`, or returns `false` at the limit.
    fn acquire(&self, mode: Mode, limit: Limit) -> bool;

    /// Takes a shared hold, without waiting if there is one already, even behind a writer.
    fn read_recursively(&self, limit: Limit) -> bool;

    /// # Safety
    ///
    /// The caller must hold the lock in `mode`.
    unsafe fn release(&self, mode: Mode, fairness: Fairness);

    /// Makes an upgradable hold exclusive, or leaves it be and returns `false` at the limit.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock in upgradable mode.
    unsafe fn upgrade(&self, limit: Limit) -> bool;

    /// # Safety
    ///
    /// The caller must hold the lock in mode `from`, which must be stronger than `to`.
    unsafe fn downgrade(&self, from: Mode, to: Mode);

    /// Whether the caller's hold in `mode` keeps a thread waiting.
    fn is_wanted(&self, mode: Mode) -> bool;

    fn is_held(&self) -> bool;

    fn is_held_exclusively(&self) -> bool;

    /// Lets waiters have their turn, if there are any, and takes the lock back.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock in `mode`.
    #[inline]
    unsafe fn bump(&self, mode: Mode) {
        if self.is_wanted(mode) {
            // SAFETY: The caller holds the lock.
            unsafe { self.release(mode, Fairness::Fair) };
            lock_support::internal::abort_on_unwind(|| self.acquire(mode, Limit::NONE));
        }
    }
}
