//! Threads that wait for each other on condition variables.
//!
//! The first thread to stop closes the queue or the barrier, so that no other
//! waits for it in vain.

use std::sync::Arc;

use super::word::Word;
use crate::measure::guarded::Step;
use crate::measure::program::{Job, Program};
use crate::measure::script::{Effort, Hands, Script};

const CAPACITY: u64 = 16;
const NOT_EMPTY: usize = 0;
const NOT_FULL: usize = 1;

/// A bounded queue. Every other thread produces, and the rest consume.
#[derive(Default)]
pub(super) struct Queue {
    length: Word,
    closed: Word,
}

impl Program for Queue {
    fn lock_count(&self) -> usize {
        1
    }

    fn job(self: Arc<Self>, thread: usize) -> Job {
        Job::Script(Box::new(QueueEnd {
            queue: self,
            produces: thread.is_multiple_of(2),
        }))
    }
}

struct QueueEnd {
    queue: Arc<Queue>,
    produces: bool,
}

impl Script for QueueEnd {
    fn turn(&mut self, [hand, _]: &mut Hands<'_>, effort: &mut Effort) {
        let queue = &*self.queue;
        hand.monitor(&mut || {
            let (length, step) = match (self.produces, queue.length.get()) {
                (_, length) if queue.closed.get() != 0 => (length, Step::Leave),
                (true, CAPACITY..) => return Step::Wait(NOT_FULL),
                (false, 0) => return Step::Wait(NOT_EMPTY),
                (true, length) => (length + 1, Step::WakeOne(NOT_EMPTY)),
                (false, length) => (length - 1, Step::WakeOne(NOT_FULL)),
            };
            effort.inside();
            queue.length.set(length);
            step
        });
    }

    fn finish(&mut self, hands: &mut Hands<'_>) {
        close(&self.queue.closed, hands, NOT_EMPTY);
        close(&self.queue.closed, hands, NOT_FULL);
    }
}

/// A barrier that every thread passes again and again.
#[derive(Default)]
pub(super) struct Barrier {
    threads: u64,
    /// Arrivals since the start.
    arrivals: Word,
    closed: Word,
}

impl Barrier {
    pub(super) fn new(threads: usize) -> Self {
        Self {
            threads: threads as u64,
            ..Self::default()
        }
    }
}

impl Program for Barrier {
    fn lock_count(&self) -> usize {
        1
    }

    fn job(self: Arc<Self>, _: usize) -> Job {
        Job::Script(Box::new(self))
    }
}

impl Script for Arc<Barrier> {
    fn turn(&mut self, [hand, _]: &mut Hands<'_>, effort: &mut Effort) {
        let mut opens_at = None;
        hand.monitor(&mut || {
            let arriving = opens_at.is_none();
            let opens_at = *opens_at.get_or_insert_with(|| {
                effort.inside();
                self.arrivals.add(1);
                self.arrivals.get().next_multiple_of(self.threads)
            });
            match self.arrivals.get() >= opens_at || self.closed.get() != 0 {
                true if arriving => Step::WakeAll(0),
                true => Step::Leave,
                false => Step::Wait(0),
            }
        });
    }

    fn finish(&mut self, hands: &mut Hands<'_>) {
        close(&self.closed, hands, 0);
    }
}

fn close(closed: &Word, [hand, _]: &mut Hands<'_>, condition: usize) {
    hand.monitor(&mut || {
        closed.set(1);
        Step::WakeAll(condition)
    });
}
