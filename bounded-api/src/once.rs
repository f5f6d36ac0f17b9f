//! One-time initialization, in one byte: an [`OnceState`] and the flag `ASLEEP`.
//!
//! | From              | To                 | By                                                |
//! |-------------------|--------------------|---------------------------------------------------|
//! | `New`, `Poisoned` | `InProgress`       | a caller with a closure, which keeps the flag     |
//! | `InProgress`      | `Done`, `Poisoned` | that caller, which lowers the flag and wakes all  |
//! | any but `Done`    | the same, `ASLEEP` | a waiter, under the lock of the queue it joins    |
//!
//! The end of a closure is one swap, and the wake-up needs only the address. So whoever sees `Done`
//! may free the `Once`. To the deadlock detector it is a mutex that is held while a closure runs.

use lock_support::internal::{Access, AtomicU8, Kind, Patience, Signal, Stamp, Tracker};
use std::fmt;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Threads sleep until the next closure ends.
const ASLEEP: u8 = 0b100;

/// How far a [`Once`] has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnceState {
    /// No closure has run.
    New,
    /// The last closure panicked.
    Poisoned,
    /// A closure is running.
    InProgress,
    /// A closure has returned.
    Done,
}

impl OnceState {
    #[inline]
    fn from_bits(bits: u8) -> Self {
        [Self::New, Self::Poisoned, Self::InProgress, Self::Done][usize::from(bits % ASLEEP)]
    }

    /// Whether this is [`Poisoned`](Self::Poisoned).
    #[inline]
    pub const fn is_poisoned(self) -> bool {
        matches!(self, Self::Poisoned)
    }

    /// Whether this is [`Done`](Self::Done).
    #[inline]
    pub const fn is_completed(self) -> bool {
        matches!(self, Self::Done)
    }

    /// Another name for [`is_poisoned`](Self::is_poisoned).
    #[inline]
    pub const fn poisoned(self) -> bool {
        self.is_poisoned()
    }

    /// Another name for [`is_completed`](Self::is_completed).
    #[inline]
    pub const fn done(self) -> bool {
        self.is_completed()
    }
}

/// Runs one closure to its end, however many threads offer one.
///
/// A closure that uses its own `Once` deadlocks.
///
/// ```
/// static START: bounded_api::Once = bounded_api::Once::new();
///
/// let mut runs = 0;
/// START.call_once(|| runs += 1);
/// START.call_once(|| runs += 1);
/// assert_eq!(runs, 1);
/// ```
pub struct Once(AtomicU8);

impl Once {
    /// One that has run no closure.
    pub const fn new() -> Self {
        Self(AtomicU8::new(OnceState::New as u8))
    }

    /// One that will run no closure.
    pub const fn new_completed() -> Self {
        Self(AtomicU8::new(OnceState::Done as u8))
    }

    /// The present state. If that is `Done`, the caller sees all that the closure did.
    #[inline]
    pub fn state(&self) -> OnceState {
        // Acquire pairs with `Running::drop`.
        OnceState::from_bits(self.0.load(Acquire))
    }

    /// Whether a closure has returned. If so, the caller sees all that it did.
    #[inline]
    pub fn is_completed(&self) -> bool {
        // Acquire pairs with `Running::drop`.
        self.0.load(Acquire) == OnceState::Done as u8
    }

    /// Returns once a closure has returned, and runs `f` if it has to be this one.
    ///
    /// # Panics
    ///
    /// If `f` does, which poisons the `Once`, or if it is poisoned.
    #[inline]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        if !self.is_completed() {
            self.run(refuse_poison, |_| f());
        }
    }

    /// [`call_once`](Self::call_once) that runs `f` in spite of poison, and tells it whether the
    /// state was `New` or `Poisoned`.
    #[inline]
    pub fn call_once_force<F: FnOnce(OnceState)>(&self, f: F) {
        if !self.is_completed() {
            self.run(drop, f);
        }
    }

    /// Returns once another thread's closure has returned.
    ///
    /// # Panics
    ///
    /// If the `Once` is poisoned, or comes to be.
    #[inline]
    pub fn wait(&self) {
        if !self.is_completed() {
            refuse_poison(self.wait_until(|state| state.is_completed() || state.is_poisoned()));
        }
    }

    /// [`wait`](Self::wait) that waits on in spite of poison.
    #[inline]
    pub fn wait_force(&self) {
        if !self.is_completed() {
            self.wait_until(OnceState::is_completed);
        }
    }

    /// `screen` sees the state first, and may panic.
    #[cold]
    fn run(&self, screen: fn(OnceState), f: impl FnOnce(OnceState)) {
        if let Some(found) = self.begin(screen) {
            let mut running = Running {
                once: self,
                outcome: OnceState::Poisoned,
            };
            f(found);
            running.outcome = OnceState::Done;
        }
    }

    /// Makes the state `InProgress` and returns what it was, unless another closure returns first.
    fn begin(&self, screen: fn(OnceState)) -> Option<OnceState> {
        loop {
            let found = self.wait_until(|state| state != OnceState::InProgress);
            screen(found);
            if found.is_completed() {
                return None;
            }
            let start = |bits| {
                (OnceState::from_bits(bits) == found)
                    .then_some(bits & ASLEEP | OnceState::InProgress as u8)
            };
            // Acquire pairs with `Running::drop`: another closure may have panicked since `found`.
            let claim = || self.0.try_update(Acquire, Relaxed, start).is_ok();
            if self.tracked(Patience::None, claim) {
                return Some(found);
            }
        }
    }

    /// Returns the first state that it sees for which `is_over`, as `Done` must be.
    #[cold]
    fn wait_until(&self, is_over: fn(OnceState) -> bool) -> OnceState {
        let mut state = self.state();
        while !is_over(state) {
            let flag = |bits| (OnceState::from_bits(bits) == state).then_some(bits | ASLEEP);
            // Relaxed: the swap that finds the flag is followed by a wait for the queue's lock.
            let validate = || self.0.try_update(Relaxed, Relaxed, flag).is_ok();
            self.tracked(Patience::Endless, || {
                // SAFETY: We borrow the `Once`, and the closures neither panic nor park.
                unsafe { (self.signal()).sleep(Stamp::now(), None, None, validate, || ()) };
                false
            });
            state = self.state();
        }
        state
    }

    /// Runs `step`, which returns whether the caller's closure is to run.
    fn tracked(&self, patience: Patience, step: impl FnOnce() -> bool) -> bool {
        let is_held = || self.state() == OnceState::InProgress;
        (self.tracker()).acquire(Access::Lock, patience, is_held, || false, step)
    }

    /// A closure stays on its thread, so it is followed even with `send_guard`.
    fn tracker(&self) -> Tracker {
        Tracker::of(self, true, Kind::Other)
    }

    fn signal(&self) -> Signal {
        Signal::of::<0, _>(self)
    }
}

/// Publishes the outcome of a closure, also when that unwinds.
struct Running<'a> {
    once: &'a Once,
    outcome: OnceState,
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let signal = self.once.signal();
        self.once.tracker().release(Access::Lock);
        // Release pairs with `state`, `is_completed` and `begin`.
        if self.once.0.swap(self.outcome as u8, Release) & ASLEEP != 0 {
            signal.wake(false);
        }
    }
}

#[inline]
fn refuse_poison(state: OnceState) {
    // The standard library's words, which callers' tests expect.
    assert!(
        !state.is_poisoned(),
        "Once instance has previously been poisoned"
    );
}

impl Default for Once {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Once {{ state: {:?} }}", self.state())
    }
}
