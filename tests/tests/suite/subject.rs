//! What a generic test knows about its lock.

use std::sync::Arc;
use std::thread::Scope;

use lock_api::{Mutex, RawMutex};
use lock_tests::probe::{Waiter, Waiting};

/// A raw lock type, with the state that each lock starts in and the way its waiters wait.
pub(crate) struct Subject<R> {
    new: Arc<dyn Fn() -> R + Send + Sync>,
    pub(crate) waiting: Waiting,
}

impl<R: RawMutex> Subject<R> {
    /// A mutex that starts as `INIT` and whose waiters sleep.
    pub(crate) fn mutex() -> Self {
        Self {
            new: Arc::new(|| R::INIT),
            waiting: Waiting::Sleeps,
        }
    }

    pub(crate) fn new_mutex<T>(&self, value: T) -> Mutex<R, T> {
        Mutex::from_raw(self.new_raw(), value)
    }
}

impl<R> Subject<R> {
    pub(crate) fn new_raw(&self) -> R {
        (self.new)()
    }

    /// How many threads to use in a test that would like `wanted`.
    ///
    /// A fair lock that spins needs a time slice per hand-off once threads outnumber cores. Four
    /// still give a queue a head, a middle and a tail.
    pub(crate) fn threads(&self, wanted: usize) -> usize {
        match self.waiting {
            Waiting::Sleeps => wanted,
            Waiting::Spins => wanted.min(4),
        }
    }

    /// Runs `body` on a new thread, and returns once it waits for the lock or has finished.
    pub(crate) fn waiter<'scope, T: Send + 'scope>(
        &self,
        scope: &'scope Scope<'scope, '_>,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> Waiter<'scope, T> {
        Waiter::spawn(scope, self.waiting, body)
    }
}
