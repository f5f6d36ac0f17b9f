//! A pool of connections behind a mutex and a condition variable.
//!
//! A job that returns a connection asks for one again at once, so it races the
//! thread that it has just notified. Thread 0 is a visitor that asks now and then.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::word::Word;
use crate::measure::guarded::Step;
use crate::measure::program::{Job, Program};
use crate::measure::role::Role;
use crate::measure::script::{Effort, Hands, Script};

pub(super) struct Pool {
    size: u64,
    lent: Word,
    /// How long a job sleeps with a connection, and the visitor without one.
    query: Duration,
}

impl Pool {
    /// A connection for every two jobs.
    pub(super) fn new(threads: usize, query: Duration) -> Self {
        Self {
            size: (threads as u64 / 2).max(1),
            lent: Word::default(),
            query,
        }
    }

    fn take(&self, [hand, _]: &mut Hands<'_>, effort: &mut Effort) {
        hand.monitor(&mut || {
            if self.lent.get() >= self.size {
                return Step::Wait(0);
            }
            effort.inside();
            self.lent.add(1);
            Step::Leave
        });
    }

    fn give_back(&self, [hand, _]: &mut Hands<'_>) {
        hand.monitor(&mut || {
            self.lent.set(self.lent.get().saturating_sub(1));
            Step::WakeOne(0)
        });
    }
}

impl Program for Pool {
    fn lock_count(&self) -> usize {
        1
    }

    fn job(self: Arc<Self>, thread: usize) -> Job {
        Job::Script(Box::new(Client {
            pool: self,
            visitor: thread == 0,
            connected: false,
        }))
    }
}

struct Client {
    pool: Arc<Pool>,
    visitor: bool,
    connected: bool,
}

impl Script for Client {
    fn guest_role(&self) -> Option<Role> {
        self.visitor.then_some(Role::Occasional)
    }

    fn rest(&mut self, effort: &mut Effort) {
        effort.outside();
        thread::sleep(self.pool.query);
    }

    fn turn(&mut self, hands: &mut Hands<'_>, effort: &mut Effort) {
        self.finish(hands);
        self.pool.take(hands, effort);
        self.connected = true;
        if self.visitor {
            self.finish(hands);
        }
    }

    fn finish(&mut self, hands: &mut Hands<'_>) {
        if std::mem::take(&mut self.connected) {
            self.pool.give_back(hands);
        }
    }
}
