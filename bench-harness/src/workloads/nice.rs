//! Busy threads, and one at the lowest priority that takes their lock too.
//!
//! That one shares its CPU with a thread that only computes, so it runs long after
//! it is woken. Whatever a lock keeps for it, the others wait for.

use std::io;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::one_lock::Writes;
use crate::measure::program::{Job, Program};
use crate::measure::role::Role;
use crate::measure::script::{Effort, Hands, Script};
use crate::measure::workload::Access;

pub(super) struct Nice {
    pub(super) threads: usize,
}

impl Program for Nice {
    fn lock_count(&self) -> usize {
        1
    }

    fn job(self: Arc<Self>, thread: usize) -> Job {
        let threads = self.threads;
        match thread {
            0 => Job::Script(Box::new(Idler { lowered: false })),
            _ => Arc::new(Writes { threads }).job(thread),
        }
    }
}

struct Idler {
    /// The priority falls only once the round is under way, which waits for this thread.
    lowered: bool,
}

impl Script for Idler {
    fn guest_role(&self) -> Option<Role> {
        Some(Role::Background)
    }

    fn rest(&mut self, _: &mut Effort) {
        if !std::mem::replace(&mut self.lowered, true) {
            // SAFETY: The call takes only integers. On Linux it concerns the calling
            // thread alone, which ends with the round.
            let status = unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, 19) };
            assert!(
                status == 0,
                "the system refused nice 19: {}",
                io::Error::last_os_error()
            );
        }
        thread::sleep(Duration::from_millis(1));
    }

    fn turn(&mut self, [hand, _]: &mut Hands<'_>, _: &mut Effort) {
        hand.hold(Access::exclusive(0), &mut || {});
    }
}
