//! Sets what the locks make of a thread.

use std::time::Duration;

use lock_api::{Mutex, RawMutexTimed};

/// Makes the caller a heavy user for its next wait within 60 ms. `lock` must be free.
pub fn make_heavy<R: RawMutexTimed<Duration = Duration>, T>(lock: &Mutex<R, T>) {
    let _held = lock.lock();
    // Enough waits for the highest level.
    for _ in 0..2500 {
        assert!(lock.try_lock_for(Duration::from_micros(2)).is_none());
    }
}
