//! Generic mutex tests, in one group per promise.

use std::time::{Duration, Instant};

use lock_api::{Mutex, RawMutex, RawMutexFair, RawMutexTimed};

use crate::threads::elsewhere;

pub(crate) mod basics;
pub(crate) mod condvar;
pub(crate) mod fair_unlock;
pub(crate) mod fifo;
pub(crate) mod fifo_timed;
pub(crate) mod long_patience;
pub(crate) mod memory;
pub(crate) mod operations;
pub(crate) mod reentrant;
pub(crate) mod round_robin;
pub(crate) mod safe_code;
pub(crate) mod sleeping;
pub(crate) mod starvation;
pub(crate) mod timeouts;

pub(crate) trait Basic: RawMutex + Send + Sync + 'static {}
impl<R: RawMutex + Send + Sync + 'static> Basic for R {}

pub(crate) trait Fair: Basic + RawMutexFair {}
impl<R: Basic + RawMutexFair> Fair for R {}

pub(crate) trait Timed:
    Fair + RawMutexTimed<Duration = Duration, Instant = Instant>
{
}
impl<R: Fair + RawMutexTimed<Duration = Duration, Instant = Instant>> Timed for R {}

/// Asserts that this thread and another both find `mutex` locked.
#[track_caller]
pub(crate) fn assert_held<R: Basic, T: Send>(mutex: &Mutex<R, T>) {
    let look = || (mutex.is_locked(), mutex.try_lock().is_some());
    assert_eq!(look(), (true, false), "(is_locked, try_lock) here");
    assert_eq!(elsewhere(look), (true, false), "the same elsewhere");
}

/// Asserts that this thread and another both find `mutex` free.
#[track_caller]
pub(crate) fn assert_free<R: Basic, T: Send>(mutex: &Mutex<R, T>) {
    let look = || (mutex.is_locked(), mutex.try_lock().is_some());
    assert_eq!(look(), (false, true), "(is_locked, try_lock) here");
    assert_eq!(elsewhere(look), (false, true), "the same elsewhere");
}
