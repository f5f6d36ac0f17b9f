//! What these tests share.

use std::thread;

use lock_plugin::{Calls, Plugin};
pub(crate) use lock_tests::threads::elsewhere;

/// A lock in the plug-in's list, used through the test's own copy of the crate.
pub(crate) trait Lock: Default + Send + Sync + 'static {
    fn calls() -> &'static Calls<Self> {
        Plugin::host().calls()
    }

    fn under<T>(&self, body: impl FnOnce() -> T) -> T {
        let (mut body, mut result) = (Some(body), None);
        (Self::calls().write)(self, &mut || result = body.take().map(|body| body()));
        result.unwrap()
    }

    fn pass(&self) {
        self.under(|| ());
    }

    fn is_free(&self) -> bool {
        (Self::calls().try_write)(self, &mut || ())
    }

    /// Asks for the bias, where the lock has that method.
    fn ask(&self) -> bool {
        (Self::calls().bias)(self)
    }

    fn is_mine(&self) -> bool {
        (Self::calls().biased_to)(self) == Some(thread::current().id())
    }

    /// A new lock that favours the calling thread.
    fn mine() -> Self {
        let lock = Self::default();
        assert!(lock.ask() && lock.is_mine());
        lock
    }
}

impl<L: Default + Send + Sync + 'static> Lock for L {}
