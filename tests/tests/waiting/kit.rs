//! What these tests share.

use std::thread::Scope;
use std::time::{Duration, Instant};

use lock_api::{RawMutexFair, RawMutexTimed};
use lock_support::internal::Timed;
use lock_tests::probe::{Probe, Waiter, Waiting};
use lock_tests::usage::make_heavy;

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

/// Runs `body` on a new thread, which is a heavy user that has just paused, and returns once it sleeps.
pub(crate) fn heavy_waiter<'scope>(
    scope: &'scope Scope<'scope, '_>,
    body: impl FnOnce() + Send + 'scope,
) -> Probe {
    let probe = Probe::default();
    let announcer = probe.clone();
    scope.spawn(move || {
        make_heavy();
        std::thread::sleep(Duration::from_millis(1));
        announcer.announce();
        body();
    });
    probe.wait_until_blocked(Waiting::Sleeps);
    probe
}
