//! One lock, and nothing to touch but the counter beside it, which the harness
//! increments and checks itself.

use crate::measure::workload::{Access, Workload};

/// Every thread takes the one lock, always in the same mode.
pub(crate) struct OneLock<const SHARED: bool> {
    pub(super) threads: usize,
}

pub(crate) type Writes = OneLock<false>;
pub(crate) type Reads = OneLock<true>;

impl<const SHARED: bool> Workload for OneLock<SHARED> {
    /// The thread's home: the lock, if no other thread uses it.
    type Worker = Option<usize>;

    fn worker(&self, _: usize) -> Self::Worker {
        (self.threads == 1).then_some(0)
    }

    #[inline]
    fn home(&self, home: &Self::Worker) -> Option<usize> {
        *home
    }

    #[inline]
    fn next(&self, _: &mut Self::Worker) -> Access {
        Access {
            lock: 0,
            shared: SHARED,
        }
    }

    #[inline]
    fn section(&self, _: &mut Self::Worker, _: Access) {}
}
