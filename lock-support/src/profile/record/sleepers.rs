//! The threads in condition waits, so that a notification can start their wait for the mutex.
//!
//! A thread is listed while it still holds the mutex, so the order is that of the condition variable.

use super::{Lock, locked, sampler::this_thread, watch::Notified};
use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard};

struct Listing {
    condvar: usize,
    thread: u32,
    lock: Lock,
    watch: Option<Notified>,
}

fn list(condvar: usize) -> MutexGuard<'static, VecDeque<Listing>> {
    /// The length is prime, so that addresses at any stride spread out.
    static LISTS: [Mutex<VecDeque<Listing>>; 251] = [const { Mutex::new(VecDeque::new()) }; _];
    locked(&LISTS[condvar % LISTS.len()])
}

/// Lists the calling thread until it is dropped.
pub(super) struct Sleeper {
    condvar: usize,
}

impl Sleeper {
    pub(super) fn new(condvar: usize, lock: Lock) -> Self {
        let listing = Listing {
            condvar,
            thread: this_thread(),
            lock,
            watch: None,
        };
        list(condvar).push_back(listing);
        Self { condvar }
    }

    /// The nanoseconds for which others have held the mutex since the notification.
    pub(super) fn kept_waiting(self) -> u64 {
        let watch = self.leave();
        core::mem::forget(self);
        watch.map_or(0, |it| it.kept_waiting())
    }

    fn leave(&self) -> Option<Notified> {
        let (mut list, thread) = (list(self.condvar), this_thread());
        let place = list.iter().position(|it| it.thread == thread)?;
        list.remove(place)?.watch
    }
}

impl Drop for Sleeper {
    fn drop(&mut self) {
        self.leave();
    }
}

/// Starts the waits of the first `count` sleepers that are not waiting yet, or only that of `thread`.
pub(super) fn notify(condvar: usize, count: usize, thread: Option<u32>) {
    let mut list = list(condvar);
    let is_meant = |it: &&mut Listing| match thread {
        Some(thread) => it.thread == thread,
        None => it.condvar == condvar && it.watch.is_none(),
    };
    for sleeper in list.iter_mut().filter(is_meant).take(count) {
        (sleeper.watch).get_or_insert_with(|| Notified::new(sleeper.lock));
    }
}
