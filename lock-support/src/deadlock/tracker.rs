//! What the adapters tell the detector. Without the feature it all compiles away.

#![cfg_attr(not(feature = "deadlock_detection"), allow(unused))]

pub use super::access::{Access, Patience};
#[cfg(feature = "deadlock_detection")]
use super::{holds, waits::Asking};

/// What an attempt on a lock returns.
pub trait Outcome {
    /// Whether it took the lock.
    fn is_success(&self) -> bool;
}

impl Outcome for bool {
    fn is_success(&self) -> bool {
        *self
    }
}

impl<G> Outcome for Option<G> {
    fn is_success(&self) -> bool {
        self.is_some()
    }
}

/// Records the holds of one lock, and the waits for it.
#[derive(Clone, Copy)]
pub struct Tracker(Option<usize>);

impl Tracker {
    /// The tracker of `lock`, which does nothing unless `is_tracked`.
    #[inline(always)]
    pub fn of<L>(lock: &L, is_tracked: bool) -> Self {
        Self(is_tracked.then_some(core::ptr::from_ref(lock).addr()))
    }

    /// Runs `acquire`, which asks for `access` and waits as `patience` says.
    /// `is_held` says whether any thread holds the lock.
    #[inline(always)]
    pub fn acquire<T: Outcome>(
        self,
        access: Access,
        patience: Patience,
        is_held: impl FnOnce() -> bool,
        acquire: impl FnOnce() -> T,
    ) -> T {
        #[cfg(feature = "deadlock_detection")]
        if let Some(lock) = self.0
            && let Some(asking) = Asking::begin(lock, access, patience)
        {
            holds::sweep(lock, is_held);
            let acquired = acquire();
            drop(asking);
            if acquired.is_success() {
                if access == Access::Upgrade {
                    holds::remove(lock, Access::UpgradableRead);
                }
                holds::add(lock, access);
            }
            return acquired;
        }
        acquire()
    }

    /// Runs `wait`, inside [`acquire`](Self::acquire), on a lock that may be another crate's and so
    /// sleep unseen. With the feature it runs `attempt` first, to find out whether it would.
    #[inline(always)]
    pub fn wait_on_stranger<G>(attempt: impl FnOnce() -> Option<G>, wait: impl FnOnce() -> G) -> G {
        #[cfg(feature = "deadlock_detection")]
        match attempt() {
            Some(guard) => return guard,
            None => super::waits::before_sleep(),
        }
        wait()
    }

    /// Comes before a writer that has the claim of a reader-writer lock sleeps until readers leave.
    #[inline(always)]
    pub fn before_closers_sleep() {
        #[cfg(feature = "deadlock_detection")]
        super::waits::before_closers_sleep();
    }

    /// Comes before the release of `access`.
    #[inline(always)]
    pub fn release(self, access: Access) {
        #[cfg(feature = "deadlock_detection")]
        if let Some(lock) = self.0 {
            holds::remove(lock, access);
        }
    }

    /// Comes before a downgrade.
    #[inline(always)]
    pub fn downgrade(self, from: Access, to: Access) {
        #[cfg(feature = "deadlock_detection")]
        if let Some(lock) = self.0 {
            holds::remove(lock, from);
            holds::add(lock, to);
        }
    }

    /// Runs `pause`, which gives up `access` and waits for as long as it takes to get it back.
    #[inline(always)]
    pub fn pause<T>(self, access: Access, pause: impl FnOnce() -> T) -> T {
        #[cfg(feature = "deadlock_detection")]
        if let Some(lock) = self.0
            && let Some(asking) = Asking::begin(lock, access, Patience::Endless)
        {
            holds::remove(lock, access);
            let result = pause();
            drop(asking);
            holds::add(lock, access);
            return result;
        }
        pause()
    }
}
