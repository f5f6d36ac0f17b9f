//! One busy lock, with calls that may go to the system.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crate::measure::program::{Job, Program};
use crate::measure::script::{Effort, Hands, Script};
use crate::measure::workload::Access;

#[derive(Clone, Copy)]
pub(super) enum SlowCalls {
    /// Each hold sleeps for this long, as one that does I/O would.
    Sleeping(Duration),
    /// Each acquisition has a timeout.
    Timed,
}

impl Program for SlowCalls {
    fn lock_count(&self) -> usize {
        1
    }

    fn job(self: Arc<Self>, _: usize) -> Job {
        Job::Script(Box::new(*self))
    }
}

impl Script for SlowCalls {
    fn turn(&mut self, [hand, _]: &mut Hands<'_>, effort: &mut Effort) {
        match *self {
            Self::Sleeping(hold) => hand.hold(Access::exclusive(0), &mut || {
                effort.inside();
                thread::sleep(hold);
            }),
            Self::Timed => hand.hold_timed(&mut || effort.inside()),
        }
    }
}
