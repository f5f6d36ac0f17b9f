//! A workload of the user's, whose panics are told from those of a lock.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use crate::measure::fault::WorkloadPanic;
use crate::measure::workload::{Access, Workload};

pub(super) struct Blamed<W> {
    name: Arc<str>,
    locks: usize,
    workload: W,
}

impl<W: Workload> Blamed<W> {
    pub(super) fn new(name: &Arc<str>, create: impl FnOnce() -> W) -> Self {
        let workload = blame(name, create);
        Self {
            name: Arc::clone(name),
            locks: blame(name, || workload.locks()),
            workload,
        }
    }

    #[inline(always)]
    fn exists(&self, lock: usize) {
        let locks = self.locks;
        assert!(lock < locks, "it named lock {lock}, and has {locks}");
    }
}

/// Costs nothing unless `call` panics.
#[inline(always)]
fn blame<T>(name: &Arc<str>, call: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|payload| {
        let workload = Arc::clone(name);
        resume_unwind(Box::new(WorkloadPanic { workload, payload }))
    })
}

impl<W: Workload> Workload for Blamed<W> {
    type Worker = W::Worker;

    fn locks(&self) -> usize {
        self.locks
    }

    fn worker(&self, thread: usize) -> Self::Worker {
        blame(&self.name, || self.workload.worker(thread))
    }

    #[inline]
    fn home(&self, worker: &Self::Worker) -> Option<usize> {
        let home = || self.workload.home(worker);
        blame(&self.name, || home().inspect(|&lock| self.exists(lock)))
    }

    #[inline]
    fn next(&self, worker: &mut Self::Worker) -> Access {
        blame(&self.name, || {
            let access = self.workload.next(worker);
            self.exists(access.lock);
            access
        })
    }

    #[inline]
    fn section(&self, worker: &mut Self::Worker, access: Access) {
        blame(&self.name, || self.workload.section(worker, access));
    }

    fn check(&self, workers: &[Self::Worker]) -> Result<(), String> {
        blame(&self.name, || self.workload.check(workers))
    }
}
