//! Object-safe forms of [`Workload`], which keep everything but the timed loop
//! free of type parameters.

use std::any::Any;
use std::sync::Arc;

use super::script::Script;
use super::workload::{Access, Workload};

/// Creates a round's program for the given number of threads.
pub(crate) type Factory = Arc<dyn Fn(usize) -> Arc<dyn Program> + Send + Sync>;

/// A workload as a whole.
pub(crate) trait Program: Send + Sync {
    fn lock_count(&self) -> usize;

    fn job(self: Arc<Self>, thread: usize) -> Job;

    /// Checks the result, given the tasks this program made, in thread order.
    fn verify(&self, _tasks: Vec<Box<dyn Task>>) -> Result<(), String> {
        Ok(())
    }
}

/// What one thread does.
pub(crate) enum Job {
    Task(Box<dyn Task>),
    Script(Box<dyn Script>),
}

/// One thread's share of a [`Workload`].
pub(crate) trait Task: Any + Send {
    fn home(&self) -> Option<usize>;

    /// The next acquisition, and the thread's home once it has been chosen.
    fn next(&mut self) -> (Access, Option<usize>);

    fn section(&mut self, access: Access);
}

/// Aligned so that no two threads' workers share a cache line.
#[repr(align(128))]
pub(crate) struct TaskOf<W: Workload> {
    pub(crate) workload: Arc<W>,
    pub(crate) worker: W::Worker,
}

impl<W: Workload> Program for W {
    fn lock_count(&self) -> usize {
        self.locks()
    }

    fn job(self: Arc<Self>, thread: usize) -> Job {
        Job::Task(Box::new(TaskOf {
            worker: self.worker(thread),
            workload: self,
        }))
    }

    fn verify(&self, tasks: Vec<Box<dyn Task>>) -> Result<(), String> {
        let worker_of = |task: Box<dyn Task>| {
            let task = (task as Box<dyn Any>).downcast::<TaskOf<W>>();
            task.expect("a task of another program").worker
        };
        self.check(&tasks.into_iter().map(worker_of).collect::<Vec<_>>())
    }
}

impl<W: Workload> Task for TaskOf<W> {
    #[inline(always)]
    fn home(&self) -> Option<usize> {
        self.workload.home(&self.worker)
    }

    #[inline(always)]
    fn next(&mut self) -> (Access, Option<usize>) {
        (self.workload.next(&mut self.worker), self.home())
    }

    #[inline(always)]
    fn section(&mut self, access: Access) {
        self.workload.section(&mut self.worker, access);
    }
}
