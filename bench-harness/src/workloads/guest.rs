//! One thread that is unlike the busy ones with which it shares a lock.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::one_lock::{Reads, Writes};
use crate::measure::program::{Job, Program};
use crate::measure::role::Role;
use crate::measure::script::{Effort, Hands, Script};
use crate::measure::work::Work;
use crate::measure::workload::Access;

/// Thread 0 is the guest, and the others are a crowd.
pub(super) struct Visited {
    guest: Guest,
    crowd: Arc<dyn Program>,
}

#[derive(Clone, Copy)]
struct Guest {
    role: Role,
    sleep: Duration,
    /// In each turn, one after the other.
    holds: u32,
    hold: Work,
}

impl Visited {
    /// A thread that wakes each millisecond for some short holds, among threads
    /// that never rest.
    pub(super) fn occasional(threads: usize, holds: u32) -> Self {
        Self {
            guest: Guest {
                role: Role::Occasional,
                sleep: Duration::from_millis(1),
                holds,
                hold: Work::lasting(Duration::from_nanos(20)),
            },
            crowd: Arc::new(Writes { threads }),
        }
    }

    /// One writer among readers that never rest.
    pub(super) fn writer(threads: usize, hold: Duration, sleep: Duration) -> Self {
        Self {
            guest: Guest {
                role: Role::Writer,
                sleep,
                holds: 1,
                hold: Work::lasting(hold),
            },
            crowd: Arc::new(Reads { threads }),
        }
    }
}

impl Program for Visited {
    fn lock_count(&self) -> usize {
        1
    }

    fn job(self: Arc<Self>, thread: usize) -> Job {
        match thread {
            0 => Job::Script(Box::new(self.guest)),
            _ => Arc::clone(&self.crowd).job(thread),
        }
    }
}

impl Script for Guest {
    fn guest_role(&self) -> Option<Role> {
        Some(self.role)
    }

    fn rest(&mut self, _: &mut Effort) {
        if !self.sleep.is_zero() {
            thread::sleep(self.sleep);
        }
    }

    fn turn(&mut self, [hand, _]: &mut Hands<'_>, effort: &mut Effort) {
        for _ in 0..self.holds {
            hand.hold(Access::exclusive(0), &mut || effort.inside_for(self.hold));
        }
    }
}
