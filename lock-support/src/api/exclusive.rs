//! What a mutex implements to get every `lock_api` trait from the adapters.

use super::tracker::Kind;

/// The guard state of the mutexes: nothing but a choice of `Send`.
#[cfg(feature = "send_guard")]
pub type GuardState = lock_api::GuardSend;
/// The guard state of the mutexes: nothing but a choice of `Send`.
#[cfg(not(feature = "send_guard"))]
pub type GuardState = lock_api::GuardNoSend;

/// One of `lock_api`'s two empty guard states.
pub trait Marker {
    /// Whether guards can be sent, which hides their holders from the deadlock detector.
    const IS_SEND: bool;

    /// The state of a new guard.
    fn new() -> Self;
}

impl Marker for lock_api::GuardSend {
    const IS_SEND: bool = true;

    #[inline(always)]
    fn new() -> Self {
        Self::new()
    }
}

impl Marker for lock_api::GuardNoSend {
    const IS_SEND: bool = false;

    #[inline(always)]
    fn new() -> Self {
        Self::new()
    }
}

/// A mutex that keeps all its state in itself, which lets it serve `lock_api` 0.4 and 0.5 alike.
///
/// # Safety
///
/// Implementations must give mutual exclusion, with acquire and release ordering, as
/// [`lock_api::RawMutex`] requires. Releasing must not unwind or call `parking_lot_core::park`.
pub unsafe trait Exclusive {
    /// An unlocked mutex.
    const UNLOCKED: Self;

    /// Whether the deadlock detector follows it, which needs waiters that sleep and guards that stay
    /// on their thread.
    const IS_TRACKED: bool = !GuardState::IS_SEND;

    /// What the profiler takes it for.
    const KIND: Kind = Kind::Bounded;

    /// Waits for the lock and takes it.
    fn acquire(&self);

    /// Takes the lock if that needs no waiting and wrongs no waiter.
    fn try_acquire(&self) -> bool;

    /// Releases the lock. It waits for nobody. Once another thread can have the lock, it touches it only
    /// while a sleeper that cannot leave keeps it alive.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    unsafe fn release(&self);

    /// Releases the lock so that a waiter, if there is one, is next.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    #[inline]
    unsafe fn release_fairly(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.release() }
    }

    /// Lets a waiter have its turn, and takes the lock back. It must not unwind.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    #[cold]
    unsafe fn give_way(&self) {
        // SAFETY: The caller holds the lock.
        unsafe { self.release_fairly() };
        abort_on_unwind(|| self.acquire());
    }

    /// Whether the lock is held or on its way to a waiter.
    fn is_held(&self) -> bool;

    /// Whether a thread waits for the lock, which the caller holds.
    fn is_wanted(&self) -> bool;
}

/// A mutex whose waiters sleep and can give up.
///
/// # Safety
///
/// As for [`Exclusive`], and any thread may release a hold. While `with_monitor` runs, a hold of the
/// monitor must be a hold of this mutex.
#[cfg(feature = "std")]
pub unsafe trait Timed: Exclusive + Sync {
    /// What a condition variable releases and takes back: this mutex, or the one inside it.
    type Monitor: crate::condvar::Monitor;

    /// Takes the lock, or returns `false` once `deadline` has passed. `None` never passes.
    fn acquire_until(&self, deadline: Option<std::time::Instant>) -> bool;

    /// Runs `wait` on the monitor. The caller holds the lock.
    fn with_monitor<T>(&self, wait: impl FnOnce(&Self::Monitor) -> T) -> T;
}

/// Runs `f`, and aborts if it unwinds: for steps that would leave a guard without its lock.
#[inline]
pub fn abort_on_unwind<T>(f: impl FnOnce() -> T) -> T {
    /// Rust aborts when a panic reaches an `extern "C"` frame.
    extern "C" fn call<F: FnOnce() -> T, T>(f: &mut Option<F>, result: &mut Option<T>) {
        *result = f.take().map(|f| f());
    }

    let mut result = None;
    call(&mut Some(f), &mut result);
    result.expect("the closure ran")
}
