//! What a generic test knows about its lock.

use std::thread::Scope;

use lock_api::{Mutex, RawMutex, RawRwLock, RwLock};
use lock_tests::probe::{Waiter, Waiting};
use lock_tests::process::isolated;

/// Runs `test` in a process of its own. With pointers rather than closures, this is compiled once
/// for each lock and not for each of its tests.
pub(crate) fn test<R>(subject: fn() -> Subject<R>, test: fn(&Subject<R>)) {
    isolated(|| test(&subject()));
}

/// A raw lock type, with the state that each lock starts in and the way its waiters wait.
pub(crate) struct Subject<R> {
    new: Box<dyn Fn() -> R + Send + Sync>,
    pub(crate) waiting: Waiting,
    /// Tries, without blocking, to put a lock back in the state that it is quickest in.
    pub(crate) favour: Option<fn(&R)>,
}

impl<R: RawMutex + 'static> Subject<R> {
    /// A mutex that starts as `INIT` and whose waiters sleep.
    pub(crate) fn mutex() -> Self {
        Self::new(|| R::INIT)
    }

    pub(crate) fn new_mutex<T>(&self, value: T) -> Mutex<R, T> {
        Mutex::from_raw(self.new_raw(), value)
    }
}

impl<R: RawRwLock + 'static> Subject<R> {
    /// A reader-writer lock that starts as `INIT` and whose waiters sleep.
    pub(crate) fn rwlock() -> Self {
        Self::new(|| R::INIT)
    }

    pub(crate) fn new_rwlock<T>(&self, value: T) -> RwLock<R, T> {
        RwLock::from_raw(self.new_raw(), value)
    }
}

impl<R> Subject<R> {
    fn new(new: impl Fn() -> R + Send + Sync + 'static) -> Self {
        Self {
            new: Box::new(new),
            waiting: Waiting::Sleeps,
            favour: None,
        }
    }

    /// For a lock whose waiters never sleep.
    pub(crate) fn spins(mut self) -> Self {
        self.waiting = Waiting::Spins;
        self
    }

    /// Passes each new lock through `wrap`.
    pub(crate) fn map<S>(self, wrap: impl Fn(R) -> S + Send + Sync + 'static) -> Subject<S>
    where
        R: 'static,
    {
        Subject {
            waiting: self.waiting,
            ..Subject::new(move || wrap(self.new_raw()))
        }
    }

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
