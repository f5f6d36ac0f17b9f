//! What a reader-writer lock implements, to be given the `lock_api` traits.

use lock_support::internal::{GuardState, Kind, Marker, Patience, now};
use std::time::{Duration, Instant};

/// A way to hold the lock.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// A read.
    Shared,
    /// A read with the sole right to upgrade.
    Upgradable,
    /// A write.
    Exclusive,
}

/// How long an operation may wait.
#[derive(Clone, Copy, PartialEq)]
pub enum Limit {
    /// Not at all.
    Try,
    /// Until the deadline, or for ever.
    Until(Option<Instant>),
}

impl Limit {
    /// No limit.
    pub const NONE: Self = Self::Until(None);

    /// The limit that is `timeout` from now.
    pub fn after(timeout: Duration) -> Self {
        Self::Until(now().checked_add(timeout))
    }

    /// What the deadlock detector makes of it.
    #[inline(always)]
    pub fn patience(self) -> Patience {
        match self {
            Self::Try => Patience::None,
            Self::Until(deadline) => Patience::until(deadline),
        }
    }
}

/// Whether a release keeps newcomers from overtaking the waiters.
#[derive(Clone, Copy, PartialEq)]
pub enum Fairness {
    /// It does not.
    Barging,
    /// It does.
    Fair,
}

/// A reader-writer lock whose guards carry no state.
///
/// # Safety
///
/// Implementations must keep the contract of [`lock_api::RawRwLock`] and its extension traits. Only
/// `acquire` and `read_recursively` may unwind, and then hold nothing.
pub unsafe trait ReaderWriter {
    /// An unlocked lock.
    const UNLOCKED: Self;

    /// Whether the deadlock detector follows it, which needs guards that stay on their thread.
    const IS_TRACKED: bool = !GuardState::IS_SEND;

    /// What the profiler takes it for.
    const KIND: Kind = Kind::Bounded;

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

    /// Whether the lock is held or on its way to a waiter.
    fn is_held(&self) -> bool;

    /// Whether a writer holds it.
    fn is_held_exclusively(&self) -> bool;

    /// Lets waiters have their turn, and takes the lock back.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock in `mode`.
    #[cold]
    unsafe fn give_way(&self, mode: Mode) {
        // SAFETY: The caller holds the lock.
        unsafe { self.release(mode, Fairness::Fair) };
        lock_support::internal::abort_on_unwind(|| self.acquire(mode, Limit::NONE));
    }
}
