//! The profiler's side of each lock operation.
//!
//! An acquisition is a wait if a first attempt fails. While any thread waits, each release of that
//! lock is charged with the waiting since the one before, which finds the holders.
//!
//! This runs while the program holds its locks, perhaps in its allocator or in the destructor of a
//! thread-local. So its thread-locals have no destructor, only a condition wait can allocate, and
//! under its own mutexes, which are std's, it waits for nothing else.

mod reservoir;
mod sampler;
mod sleepers;
mod wait;
mod watch;

pub(super) use reservoir::{Event, Sample};
pub(crate) use wait::before_sleep;

use crate::api::tracker::{Access, Kind, Outcome, Patience};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{cell::Cell, vec::Vec};
use wait::wait;

/// All that is known of a lock. Another may come to have the same address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Lock {
    pub(crate) address: usize,
    pub(crate) kind: Kind,
}

/// What has been recorded.
#[derive(Default)]
pub(super) struct Snapshot {
    pub(super) elapsed: Duration,
    pub(super) samples: Vec<Sample>,
}

/// Relaxed: it publishes nothing, since the reservoirs and the epoch have locks of their own.
static IS_ON: AtomicBool = AtomicBool::new(false);

#[inline(always)]
pub(crate) fn is_on() -> bool {
    IS_ON.load(Relaxed)
}

/// Must be called at most once.
pub(super) fn start() {
    reservoir::allocate();
    now();
    IS_ON.store(true, Relaxed);
}

#[cfg(unix)]
pub(super) fn stop() {
    IS_ON.store(false, Relaxed);
}

pub(super) fn snapshot() -> Snapshot {
    if !is_on() {
        return Snapshot::default();
    }
    Snapshot {
        samples: reservoir::copy(),
        elapsed: Duration::from_nanos(now()),
    }
}

/// Nanoseconds since recording started.
fn now() -> u64 {
    static EPOCH: OnceLock<Instant> = OnceLock::new();
    EPOCH.get_or_init(Instant::now).elapsed().as_nanos() as u64
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

std::thread_local! {
    /// Whether the thread is acquiring a lock that may have another inside.
    static IS_INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// Hides an inner lock until it is dropped.
struct Inside;

impl Inside {
    fn enter() -> Self {
        IS_INSIDE.set(true);
        Self
    }
}

impl Drop for Inside {
    fn drop(&mut self) {
        IS_INSIDE.set(false);
    }
}

/// See `Tracker::acquire`.
#[inline(always)]
pub(crate) fn acquire<T: Outcome>(
    lock: Lock,
    access: Access,
    patience: Patience,
    attempt: impl FnOnce() -> T,
    acquire: impl FnOnce() -> T,
) -> T {
    if IS_INSIDE.get() {
        return out_of_line(acquire);
    }
    let _inside = (lock.kind == Kind::Other).then(Inside::enter);
    // A sample that is taken during the hold makes others wait. A `Once` can wait and yet not acquire.
    let is_certain = patience == Patience::Endless && lock.kind != Kind::Other;
    let is_read = access == Access::Read;
    if is_certain {
        sampler::count(lock, is_read);
    }
    let outcome = match patience {
        Patience::None => acquire(),
        _ => match attempt() {
            outcome if outcome.is_success() => outcome,
            _ => wait(lock, acquire),
        },
    };
    if outcome.is_success() {
        watch::acquired(lock);
        if !is_certain {
            sampler::count(lock, is_read);
        }
    }
    outcome
}

#[cold]
#[inline(never)]
fn out_of_line<T>(run: impl FnOnce() -> T) -> T {
    run()
}

/// Comes before a release, so that a waiter which then reports or exits finds its holder recorded.
#[inline(always)]
pub(crate) fn release(lock: Lock) {
    #[cold]
    #[inline(never)]
    fn charge(lock: Lock) {
        sampler::offer(lock, Event::Hold, watch::released(lock), 1);
    }

    if watch::has_waiters(lock) {
        charge(lock);
    }
}

/// See `Tracker::pause`.
pub(crate) fn pause<T>(lock: Lock, pause: impl FnOnce() -> T) -> T {
    release(lock);
    wait(lock, pause)
}

/// See `Tracker::sleep_on`.
pub(crate) fn sleep_on<T>(condvar: usize, lock: Lock, sleep: impl FnOnce() -> T) -> T {
    let sleeper = sleepers::Sleeper::new(condvar, lock);
    release(lock);
    let outcome = sleep();
    sampler::offer(lock, Event::Wait, sleeper.kept_waiting(), 1);
    watch::acquired(lock);
    sampler::count(lock, false);
    outcome
}

/// See `Tracker::notified`.
pub(crate) fn notified(condvar: usize, count: usize) {
    if is_on() {
        sleepers::notify(condvar, count, None);
    }
}

/// See `Tracker::before_resuming`. A thread that has timed out starts to wait for the mutex here.
pub(crate) fn before_resuming(condvar: usize) {
    if is_on() {
        sleepers::notify(condvar, 1, Some(sampler::this_thread()));
    }
}
