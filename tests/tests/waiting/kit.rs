//! What these tests share.

use std::sync::Arc;
use std::sync::Barrier;
use std::thread::Scope;
use std::time::{Duration, Instant};

use lock_api::{Mutex, RawMutexFair, RawMutexTimed};
use lock_support::internal::Timed;
use lock_tests::probe::{Probe, Waiter, Waiting};

pub(crate) trait Sleeping:
    Timed + RawMutexFair + RawMutexTimed<Duration = Duration, Instant = Instant> + Send + 'static
{
}
impl<R> Sleeping for R where
    R: Timed
        + RawMutexFair
        + RawMutexTimed<Duration = Duration, Instant = Instant>
        + Send
        + 'static
{
}

pub(crate) type Condvar<R> = lock_api::Condvar<lock_support::RawCondvar<R>>;

/// Runs `body` on a new thread, which is a light user of every lock, and returns once it sleeps.
pub(crate) fn waiter<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    body: impl FnOnce() -> T + Send + 'scope,
) -> Waiter<'scope, T> {
    Waiter::spawn(scope, Waiting::Sleeps, body)
}

/// A thread that is a heavy user for the next 60 ms, and waits for a cue.
pub(crate) struct HeavyUser {
    cue: Arc<Barrier>,
    probe: Probe,
}

impl HeavyUser {
    /// `lock` must be free. The thread runs `body` on its cue.
    pub(crate) fn of<'scope, R: Sleeping, T: Send>(
        scope: &'scope Scope<'scope, '_>,
        lock: &'scope Mutex<R, T>,
        body: impl FnOnce() + Send + 'scope,
    ) -> Self {
        let (cue, probe) = (Arc::new(Barrier::new(2)), Probe::default());
        let (in_step, announcer) = (cue.clone(), probe.clone());
        scope.spawn(move || {
            lock_tests::usage::make_heavy(lock);
            in_step.wait();
            in_step.wait();
            announcer.announce();
            body();
        });
        cue.wait();
        Self { cue, probe }
    }

    /// Gives the cue, and returns once the thread sleeps.
    pub(crate) fn go(&self) -> &Probe {
        self.cue.wait();
        self.probe.wait_until_blocked(Waiting::Sleeps);
        &self.probe
    }
}
