//! A mutex that keeps figures on its own use.
//!
//! Every counter but `rejected` is written only by the holder of the inner lock,
//! whose acquire and release order those writes. Readers want a recent value and
//! nothing that it would publish. So all accesses are relaxed, and the holder
//! needs no read-modify-write.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use lock_api::{Mutex, RawMutex, RawMutexFair, RawMutexTimed};

/// Wraps any raw mutex, and records how long it is waited for and held.
///
/// ```
/// use lock_api::{Mutex, RawMutex};
/// use lock_support::Metered;
///
/// fn push<R: RawMutex>(queue: &Mutex<Metered<R>, Vec<u32>>, job: u32) {
///     queue.lock().push(job);
///
///     let stats = Metered::stats_of(queue);
///     println!(
///         "{:.0}% contended, longest wait {:?}",
///         stats.contended_share() * 100.0,
///         stats.max_wait,
///     );
/// }
/// ```
///
/// Each acquisition starts with the inner `try_lock`, and is contended if that
/// fails. It reads the clock twice, or three times if contended, which makes
/// each hold some tens of nanoseconds longer. A `bump` ends one hold and starts
/// another.
#[derive(Debug)]
pub struct Metered<R> {
    inner: R,
    acquisitions: AtomicU64,
    rejected: AtomicU64,
    waits: Spans,
    holds: Spans,
}

/// The guard state of a [`Metered`] mutex. It is `Send` if the inner state is.
#[derive(Debug)]
pub struct MeteredGuard<G> {
    inner: G,
    acquired: Instant,
}

/// The use of a [`Metered`] mutex since it was created.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LockStats {
    /// How often the lock was taken.
    pub acquisitions: u64,
    /// How many of those acquisitions had to wait.
    pub contended: u64,
    /// How many attempts failed or timed out. Their waits are not counted.
    pub rejected: u64,
    /// The mean wait of the contended acquisitions.
    pub mean_wait: Duration,
    /// The longest of those waits.
    pub max_wait: Duration,
    /// The mean length of the holds that have ended.
    pub mean_hold: Duration,
    /// The longest of those holds.
    pub max_hold: Duration,
}

impl LockStats {
    /// The fraction of acquisitions that had to wait, from 0 to 1.
    pub fn contended_share(&self) -> f64 {
        // A reading made during an acquisition may have seen its wait alone.
        self.contended as f64 / self.acquisitions.max(self.contended).max(1) as f64
    }
}

impl<R> Metered<R> {
    /// Wraps `inner`, with all figures at zero.
    pub const fn new(inner: R) -> Self {
        Self {
            inner,
            acquisitions: AtomicU64::new(0),
            rejected: AtomicU64::new(0),
            waits: Spans::new(),
            holds: Spans::new(),
        }
    }

    /// Reads the figures without taking the lock. While other threads use it,
    /// the fields may be from slightly different moments.
    pub fn stats(&self) -> LockStats {
        LockStats {
            acquisitions: self.acquisitions.load(Relaxed),
            contended: self.waits.count.load(Relaxed),
            rejected: self.rejected.load(Relaxed),
            mean_wait: self.waits.mean(),
            max_wait: self.waits.longest(),
            mean_hold: self.holds.mean(),
            max_hold: self.holds.longest(),
        }
    }

    fn reject(&self) {
        self.rejected.fetch_add(1, Relaxed);
    }
}

impl<R: RawMutex> Metered<R> {
    /// Like [`stats`](Self::stats), for the mutex that this lock is part of.
    pub fn stats_of<T: ?Sized>(mutex: &Mutex<Self, T>) -> LockStats {
        // SAFETY: Reading the figures neither locks nor unlocks.
        unsafe { mutex.raw() }.stats()
    }

    /// Takes the lock at once, or else through `wait`, which may give up.
    fn acquire(&self, wait: impl FnOnce() -> Option<R::Guard>) -> Option<MeteredGuard<R::Guard>> {
        if let Some(inner) = self.inner.try_lock() {
            return Some(self.begin_hold(inner));
        }
        let asked = Instant::now();
        let Some(inner) = wait() else {
            self.reject();
            return None;
        };
        let guard = self.begin_hold(inner);
        self.waits.record(guard.acquired - asked);
        Some(guard)
    }

    fn begin_hold(&self, inner: R::Guard) -> MeteredGuard<R::Guard> {
        add(&self.acquisitions, 1);
        MeteredGuard {
            inner,
            acquired: Instant::now(),
        }
    }

    fn end_hold(&self, guard: MeteredGuard<R::Guard>) -> R::Guard {
        self.holds.record(guard.acquired.elapsed());
        guard.inner
    }
}

// SAFETY: Guard state is made only around that of the inner lock, and is handed
// back to it on unlocking, so the inner lock provides exclusion and ordering.
// The bookkeeping in between saturates rather than panics.
unsafe impl<R: RawMutex> RawMutex for Metered<R> {
    const INIT: Self = Self::new(R::INIT);

    type Guard = MeteredGuard<R::Guard>;

    fn lock(&self) -> Self::Guard {
        let guard = self.acquire(|| Some(self.inner.lock()));
        guard.expect("a blocking wait does not give up")
    }

    fn try_lock(&self) -> Option<Self::Guard> {
        let inner = self.inner.try_lock();
        if inner.is_none() {
            self.reject();
        }
        inner.map(|inner| self.begin_hold(inner))
    }

    unsafe fn unlock(&self, guard: Self::Guard) {
        let inner = self.end_hold(guard);
        // SAFETY: The caller holds this lock by `guard`, and so the inner one.
        unsafe { self.inner.unlock(inner) }
    }

    fn is_locked(&self) -> bool {
        self.inner.is_locked()
    }
}

// SAFETY: As for `RawMutex`.
unsafe impl<R: RawMutexFair> RawMutexFair for Metered<R> {
    unsafe fn unlock_fair(&self, guard: Self::Guard) {
        let inner = self.end_hold(guard);
        // SAFETY: The caller holds this lock by `guard`, and so the inner one.
        unsafe { self.inner.unlock_fair(inner) }
    }
}

// SAFETY: As for `RawMutex`.
unsafe impl<R: RawMutexTimed> RawMutexTimed for Metered<R> {
    type Duration = R::Duration;
    type Instant = R::Instant;

    fn try_lock_for(&self, timeout: R::Duration) -> Option<Self::Guard> {
        self.acquire(|| self.inner.try_lock_for(timeout))
    }

    fn try_lock_until(&self, deadline: R::Instant) -> Option<Self::Guard> {
        self.acquire(|| self.inner.try_lock_until(deadline))
    }
}

/// A summary of lengths of time.
#[derive(Debug)]
struct Spans {
    count: AtomicU64,
    total_nanos: AtomicU64,
    longest_nanos: AtomicU64,
}

impl Spans {
    const fn new() -> Self {
        Self {
            count: AtomicU64::new(0),
            total_nanos: AtomicU64::new(0),
            longest_nanos: AtomicU64::new(0),
        }
    }

    /// For the holder of the lock only.
    #[inline]
    fn record(&self, span: Duration) {
        let nanos = span.as_nanos().try_into().unwrap_or(u64::MAX);
        add(&self.count, 1);
        add(&self.total_nanos, nanos);
        if nanos > self.longest_nanos.load(Relaxed) {
            self.longest_nanos.store(nanos, Relaxed);
        }
    }

    fn mean(&self) -> Duration {
        Duration::from_nanos(self.total_nanos.load(Relaxed) / self.count.load(Relaxed).max(1))
    }

    fn longest(&self) -> Duration {
        Duration::from_nanos(self.longest_nanos.load(Relaxed))
    }
}

/// For the holder of the lock only.
#[inline]
fn add(counter: &AtomicU64, amount: u64) {
    counter.store(counter.load(Relaxed).saturating_add(amount), Relaxed);
}
