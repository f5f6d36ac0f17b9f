//! The timing of one wait.
//!
//! To time a wait and find its holders costs some cache misses while the lock is held, which is more
//! than the shortest waits take. So a thread that waits very often follows only some of its waits from
//! the start, each of which stands for several. Any wait that comes to sleep stands for itself.

use super::{Event, Lock, now, sampler, watch};
use std::cell::Cell;

std::thread_local! {
    /// The lock that the thread waits for, and how many waits this one stands for.
    static CURRENT: Cell<Option<(Lock, u32)>> = const { Cell::new(None) };
}

/// Makes `new` the thread's wait, and returns what that was.
fn replace(new: Option<(Lock, u32)>, time: impl FnOnce() -> u64) -> Option<(Lock, u32)> {
    if let Some((lock, weight @ 1..)) = new {
        watch::join(lock, weight, time());
    }
    let old = CURRENT.replace(new);
    if let Some((lock, weight @ 1..)) = old {
        watch::leave(lock, weight);
    }
    old
}

/// Ends the wait that began at this time when it is dropped, also by unwinding.
struct Since(u64);

impl Drop for Since {
    fn drop(&mut self) {
        if let Some((lock, weight @ 1..)) = replace(None, now) {
            sampler::offer(lock, Event::Wait, now().saturating_sub(self.0), weight);
        }
    }
}

/// Runs `wait`, which waits for `lock`.
#[cold]
#[inline(never)]
pub(super) fn wait<T>(lock: Lock, wait: impl FnOnce() -> T) -> T {
    let since = Since(now());
    replace(Some((lock, sampler::weight_of_next_wait())), || since.0);
    wait()
}

/// Comes before each sleep of a waiter.
pub(crate) fn before_sleep() {
    if let Some((lock, 0 | 2..)) = CURRENT.get() {
        replace(Some((lock, 1)), now);
    }
}
