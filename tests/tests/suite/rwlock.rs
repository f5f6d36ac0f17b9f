//! Generic reader-writer lock tests, in one group per promise.
//!
//! These are about readers and changes of mode. Writers take the mutex tests, through `as_mutex`.

use std::time::{Duration, Instant};

use lock_api::{
    RawRwLockDowngrade, RawRwLockUpgradeDowngrade, RawRwLockUpgradeFair, RawRwLockUpgradeTimed,
    RwLock,
};

use crate::threads::elsewhere;

pub(crate) mod as_mutex;
pub(crate) mod basics;
pub(crate) mod fair_unlock;
pub(crate) mod memory;
pub(crate) mod nesting;
pub(crate) mod operations;
pub(crate) mod oracle;
pub(crate) mod phases;
pub(crate) mod queueing;
pub(crate) mod safe_code;
pub(crate) mod starvation;
pub(crate) mod timeouts;
pub(crate) mod upgrade;

pub(crate) trait Basic: RawRwLockDowngrade + Send + Sync + 'static {}
impl<R: RawRwLockDowngrade + Send + Sync + 'static> Basic for R {}

pub(crate) trait Full:
    Basic
    + RawRwLockUpgradeFair
    + RawRwLockUpgradeDowngrade
    + RawRwLockUpgradeTimed<Duration = Duration, Instant = Instant>
{
}

impl<R> Full for R where
    R: Basic
        + RawRwLockUpgradeFair
        + RawRwLockUpgradeDowngrade
        + RawRwLockUpgradeTimed<Duration = Duration, Instant = Instant>
{
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum State {
    Free,
    Shared,
    /// Held by readers, and closed to new ones because a writer waits.
    Draining,
    Exclusive,
}

/// Asserts that this thread and another both find `lock` in `state`.
#[track_caller]
pub(crate) fn assert_state<R: Basic, T: Send + Sync>(lock: &RwLock<R, T>, state: State) {
    let expected = [
        ("is_locked", state != State::Free),
        ("is_locked_exclusive", state == State::Exclusive),
        ("try_read", matches!(state, State::Free | State::Shared)),
        ("try_write", state == State::Free),
    ];
    let look = || {
        let (locked, exclusive) = (lock.is_locked(), lock.is_locked_exclusive());
        let readable = lock.try_read().is_some();
        let writable = lock.try_write().is_some();
        [
            ("is_locked", locked),
            ("is_locked_exclusive", exclusive),
            ("try_read", readable),
            ("try_write", writable),
        ]
    };
    assert_eq!(look(), expected, "{state:?}, seen from this thread");
    assert_eq!(elsewhere(look), expected, "{state:?}, seen from another");
}
