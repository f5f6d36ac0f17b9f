//! What the adapters tell the deadlock detector and the profiler. Without their features it all
//! compiles away.

#![cfg_attr(
    not(all(feature = "deadlock_detection", feature = "profile")),
    allow(unused)
)]

pub use crate::deadlock::access::{Access, Patience};
#[cfg(feature = "deadlock_detection")]
use crate::deadlock::{holds, waits, waits::Asking};
#[cfg(feature = "profile")]
use crate::profile::record::{self, Lock};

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

/// What a lock is, for the profiler's advice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// One of `bounded-api`'s.
    Bounded,
    /// A fair lock whose waiters sleep.
    Fair,
    /// One that biases itself to a thread.
    Biased,
    /// One that biases itself to readers.
    ReadBiased,
    /// One that gets no advice, and may have another lock inside.
    Other,
    /// One whose waiters only spin, which is not profiled.
    Spinning,
}

/// Records the holds of one lock, and the waits for it.
#[derive(Clone, Copy)]
pub struct Tracker {
    address: usize,
    is_tracked: bool,
    kind: Kind,
}

impl Tracker {
    /// The tracker of `lock`, which hides it from the detector unless `is_tracked`.
    #[inline(always)]
    pub fn of<L>(lock: &L, is_tracked: bool, kind: Kind) -> Self {
        Self {
            address: core::ptr::from_ref(lock).addr(),
            is_tracked,
            kind,
        }
    }

    /// Whether the profiler is recording.
    #[inline(always)]
    pub fn is_profiling() -> bool {
        core::cfg_select! {
            feature = "profile" => record::is_on(),
            _ => false,
        }
    }

    #[cfg(feature = "profile")]
    #[inline(always)]
    fn profiled(self) -> Option<Lock> {
        let Self { address, kind, .. } = self;
        (kind != Kind::Spinning && record::is_on()).then_some(Lock { address, kind })
    }

    /// Runs `acquire`, which asks for `access` and waits as `patience` says. The profiler first runs
    /// `attempt`, which asks without waiting. `is_held` says whether any thread holds the lock.
    #[inline(always)]
    pub fn acquire<T: Outcome>(
        self,
        access: Access,
        patience: Patience,
        is_held: impl FnOnce() -> bool,
        attempt: impl FnOnce() -> T,
        acquire: impl FnOnce() -> T,
    ) -> T {
        #[cfg(feature = "profile")]
        let acquire = core::convert::identity(
            #[inline(always)]
            move || match self.profiled() {
                Some(lock) => record::acquire(lock, access, patience, attempt, acquire),
                None => acquire(),
            },
        );
        #[cfg(feature = "deadlock_detection")]
        if self.is_tracked
            && let Some(asking) = Asking::begin(self.address, access, patience)
        {
            holds::sweep(self.address, is_held);
            let acquired = acquire();
            drop(asking);
            if acquired.is_success() {
                if access == Access::Upgrade {
                    holds::remove(self.address, Access::UpgradableRead);
                }
                holds::add(self.address, access);
            }
            return acquired;
        }
        acquire()
    }

    /// Runs `wait`, inside [`acquire`](Self::acquire), on a lock that may be another crate's and so
    /// sleep unseen. For the detector it runs `attempt` first, to find out whether it would.
    #[inline(always)]
    pub fn wait_on_stranger<G>(attempt: impl FnOnce() -> Option<G>, wait: impl FnOnce() -> G) -> G {
        #[cfg(feature = "deadlock_detection")]
        match attempt() {
            Some(guard) => return guard,
            None => waits::before_sleep(),
        }
        wait()
    }

    /// Comes before a writer that has the claim of a reader-writer lock sleeps until readers leave.
    #[inline(always)]
    pub fn before_closers_sleep() {
        #[cfg(feature = "deadlock_detection")]
        waits::before_closers_sleep();
    }

    /// Comes before the release of `access`.
    #[inline(always)]
    pub fn release(self, access: Access) {
        #[cfg(feature = "profile")]
        if let Some(lock) = self.profiled() {
            record::release(lock);
        }
        #[cfg(feature = "deadlock_detection")]
        if self.is_tracked {
            holds::remove(self.address, access);
        }
    }

    /// Comes before a downgrade.
    #[inline(always)]
    pub fn downgrade(self, from: Access, to: Access) {
        self.release(from);
        #[cfg(feature = "deadlock_detection")]
        if self.is_tracked {
            holds::add(self.address, to);
        }
    }

    /// Runs `pause`, which gives up `access` and waits for as long as it takes to get it back.
    #[inline(always)]
    pub fn pause<T>(self, access: Access, pause: impl FnOnce() -> T) -> T {
        #[cfg(feature = "profile")]
        if let Some(lock) = self.profiled() {
            return record::pause(lock, || self.without(access, pause));
        }
        self.without(access, pause)
    }

    /// [`pause`](Self::pause), for a mutex's holder that waits on the condition variable `condvar`.
    #[inline(always)]
    pub fn sleep_on<T>(self, condvar: usize, sleep: impl FnOnce() -> T) -> T {
        #[cfg(feature = "profile")]
        if let Some(lock) = self.profiled() {
            return record::sleep_on(condvar, lock, || self.without(Access::Lock, sleep));
        }
        self.without(Access::Lock, sleep)
    }

    /// Says, before any of them can wake, that the first `count` sleepers of `condvar` are notified.
    #[inline(always)]
    pub fn notified(condvar: usize, count: usize) {
        #[cfg(feature = "profile")]
        record::notified(condvar, count);
    }

    /// Comes before a thread that has slept on `condvar` takes the mutex back.
    #[inline(always)]
    pub fn before_resuming(condvar: usize) {
        #[cfg(feature = "profile")]
        record::before_resuming(condvar);
    }

    /// The detector's part of a pause.
    #[inline(always)]
    fn without<T>(self, access: Access, pause: impl FnOnce() -> T) -> T {
        #[cfg(feature = "deadlock_detection")]
        if self.is_tracked
            && let Some(asking) = Asking::begin(self.address, access, Patience::Endless)
        {
            holds::remove(self.address, access);
            let result = pause();
            drop(asking);
            holds::add(self.address, access);
            return result;
        }
        pause()
    }
}
