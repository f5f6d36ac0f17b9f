//! Sets what the locks make of a thread.

use std::time::Duration;

use lock_api::{Mutex, RawMutexTimed};

/// Makes the caller a heavy user of `lock`, which must be free, for its next wait within a
/// quarter of a second.
pub fn make_heavy<R: RawMutexTimed<Duration = Duration>, T>(lock: &Mutex<R, T>) {
    let held = lock.lock();
    // Usage is reckoned from one wait to the next. A wait that is over at once does not count.
    assert!(lock.try_lock_for(Duration::from_millis(20)).is_none());
    drop(held);
    // Enough for the highest level. More would only use up the time that it lasts.
    (0..10_000).for_each(|_| drop(lock.lock()));
}
