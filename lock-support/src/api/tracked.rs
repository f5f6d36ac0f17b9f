//! A mutex as the adapters see it: with its holds and waits told to the [`Tracker`].

use super::exclusive::Exclusive;
use super::tracker::{Access::Lock, Patience, Tracker};

/// The methods of [`Exclusive`] that change who holds `R`, with the same contracts.
pub struct Tracked<'a, R>(pub &'a R);

impl<R: Exclusive> Tracked<'_, R> {
    #[inline(always)]
    fn tracker(&self) -> Tracker {
        Tracker::of(self.0, R::IS_TRACKED, R::KIND)
    }

    #[inline(always)]
    fn take(&self, patience: Patience, take: impl FnOnce() -> bool) -> bool {
        let lock = self.0;
        let (is_held, attempt) = (move || lock.is_held(), move || lock.try_acquire());
        (self.tracker()).acquire(Lock, patience, is_held, attempt, take)
    }

    /// [`Exclusive::acquire`].
    #[inline(always)]
    pub fn acquire(self) {
        self.take(Patience::Endless, move || {
            self.0.acquire();
            true
        });
    }

    /// [`Exclusive::try_acquire`].
    #[inline(always)]
    pub fn try_acquire(self) -> bool {
        self.take(Patience::None, move || self.0.try_acquire())
    }

    /// `Timed::acquire_until`.
    #[cfg(feature = "std")]
    #[inline(always)]
    pub fn acquire_until(self, deadline: Option<std::time::Instant>) -> bool
    where
        R: super::exclusive::Timed,
    {
        self.take(Patience::until(deadline), move || {
            self.0.acquire_until(deadline)
        })
    }

    /// [`Exclusive::release`].
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    #[inline(always)]
    pub unsafe fn release(self) {
        self.tracker().release(Lock);
        // SAFETY: The caller holds the lock.
        unsafe { self.0.release() }
    }

    /// [`Exclusive::release_fairly`].
    ///
    /// # Safety
    ///
    /// The caller must hold the lock.
    #[inline(always)]
    pub unsafe fn release_fairly(self) {
        self.tracker().release(Lock);
        // SAFETY: The caller holds the lock.
        unsafe { self.0.release_fairly() }
    }

    /// Runs `pause`, which releases the lock and takes it back.
    #[inline(always)]
    pub fn pause<T>(self, pause: impl FnOnce() -> T) -> T {
        self.tracker().pause(Lock, pause)
    }

    /// Runs `sleep`, which waits on the condition variable `condvar` and takes the lock back.
    #[inline(always)]
    pub fn sleep_on<T>(self, condvar: usize, sleep: impl FnOnce() -> T) -> T {
        self.tracker().sleep_on(condvar, sleep)
    }
}
