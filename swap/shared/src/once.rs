//! One-time initialization, as a mutex and a condition variable.
//!
//! The closure runs under the mutex, so the deadlock detector sees who waits for it.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Acquire, Release};
use bounded_api::{Condvar, Mutex};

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
    /// Every state, at the index of its discriminant.
    const ALL: [Self; 4] = [Self::New, Self::Poisoned, Self::InProgress, Self::Done];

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
pub struct Once {
    /// An `OnceState`, written under `running`.
    state: AtomicU8,
    running: Mutex<()>,
    ended: Condvar,
}

// A panic shows as poison.
impl UnwindSafe for Once {}
impl RefUnwindSafe for Once {}

impl Once {
    /// One that has run no closure.
    pub const fn new() -> Self {
        Self::starting_as(OnceState::New)
    }

    /// One that will run no closure.
    pub const fn new_completed() -> Self {
        Self::starting_as(OnceState::Done)
    }

    const fn starting_as(state: OnceState) -> Self {
        Self {
            state: AtomicU8::new(state as u8),
            running: Mutex::new(()),
            ended: Condvar::new(),
        }
    }

    /// The present state. If that is `Done`, the caller sees all that the closure did.
    #[inline]
    pub fn state(&self) -> OnceState {
        // Acquire pairs with `set`.
        OnceState::ALL[usize::from(self.state.load(Acquire))]
    }

    fn set(&self, state: OnceState) {
        // Release pairs with `state` and `is_completed`.
        self.state.store(state as u8, Release);
    }

    /// Whether a closure has returned. If so, the caller sees all that it did.
    #[inline]
    pub fn is_completed(&self) -> bool {
        // Acquire pairs with `set`.
        self.state.load(Acquire) == OnceState::Done as u8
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

    /// `screen` sees the state first, and may panic.
    #[cold]
    fn run(&self, screen: fn(OnceState), f: impl FnOnce(OnceState)) {
        /// Publishes the outcome, also when the closure unwinds.
        struct Ending<'a>(&'a Once, OnceState);

        impl Drop for Ending<'_> {
            fn drop(&mut self) {
                self.0.set(self.1);
                self.0.ended.notify_all();
            }
        }

        let _running = self.running.lock();
        let state = self.state();
        screen(state);
        if !state.is_completed() {
            self.set(OnceState::InProgress);
            let mut ending = Ending(self, OnceState::Poisoned);
            f(state);
            ending.1 = OnceState::Done;
        }
    }

    /// Returns once another thread's closure has returned.
    ///
    /// # Panics
    ///
    /// If the `Once` is poisoned, or comes to be.
    #[inline]
    pub fn wait(&self) {
        refuse_poison(self.wait_until(|state| state != OnceState::New));
    }

    /// [`wait`](Self::wait) that waits on in spite of poison.
    #[inline]
    pub fn wait_force(&self) {
        self.wait_until(OnceState::is_completed);
    }

    /// `is_over` sees the states between closures.
    fn wait_until(&self, is_over: fn(OnceState) -> bool) -> OnceState {
        if self.is_completed() {
            return OnceState::Done;
        }
        let mut running = self.running.lock();
        (self.ended).wait_while(&mut running, |()| !is_over(self.state()));
        self.state()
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
