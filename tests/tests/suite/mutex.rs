//! Generic mutex tests, in one group per promise.

use std::time::{Duration, Instant};

use biased_api::Bias;
use lock_api::{Mutex, RawMutex, RawMutexFair, RawMutexTimed};

use crate::threads::elsewhere;

pub(crate) mod adaptive_bias;
pub(crate) mod basics;
pub(crate) mod bias;
pub(crate) mod condvar;
pub(crate) mod fair_unlock;
pub(crate) mod fifo;
pub(crate) mod fifo_timed;
pub(crate) mod fixed_bias;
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

/// A lock that implements the sealed trait `Bias`, or wraps one that does.
pub(crate) trait Biased: Basic {
    fn bias(&self) -> &dyn Bias;
}

impl<R: Basic + Bias> Biased for R {
    fn bias(&self) -> &dyn Bias {
        self
    }
}

pub(crate) fn bias_of<R: Biased, T>(mutex: &Mutex<R, T>) -> &dyn Bias {
    // SAFETY: No method of `Bias` releases an acquisition that is not its own.
    unsafe { mutex.raw() }.bias()
}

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
