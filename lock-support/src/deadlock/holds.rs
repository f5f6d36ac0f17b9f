//! Who holds which lock, in a table by the lock's address.
//!
//! A hold is entered after it begins and struck out before it ends, so every entry is true. The
//! exception is a forgotten guard, whose entry can outlive its lock: see [`sweep`].

use super::access::Access;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::vec::Vec;

#[derive(Clone, Copy)]
pub(super) struct Hold {
    lock: usize,
    pub(super) thread: usize,
    pub(super) access: Access,
}

/// The holds of the locks with one hash, on a cache line of their own.
#[repr(align(64))]
struct Shard {
    holds: Mutex<Vec<Hold>>,
    /// Written under the mutex, and read without it only by `sweep`.
    is_used: AtomicBool,
}

static SHARDS: [Shard; 1021] = [const {
    Shard {
        holds: Mutex::new(Vec::new()),
        is_used: AtomicBool::new(false),
    }
}; _];

impl Shard {
    /// The length is prime, so that locks at any stride spread out.
    fn of(lock: usize) -> &'static Self {
        &SHARDS[lock % SHARDS.len()]
    }

    fn holds(&self) -> MutexGuard<'_, Vec<Hold>> {
        self.holds.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn edit(&self, edit: impl FnOnce(&mut Vec<Hold>)) {
        let mut holds = self.holds();
        edit(&mut holds);
        self.is_used.store(!holds.is_empty(), Relaxed);
    }
}

// Neither has a destructor, so they serve while the thread's others are destroyed.
std::thread_local! {
    static NUMBER: Cell<usize> = const { Cell::new(0) };
    /// No fewer than the thread's entries.
    static COUNT: Cell<usize> = const { Cell::new(0) };
}

/// The calling thread's number, which no later thread inherits along with its forgotten guards.
pub(super) fn this_thread() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(1);
    if NUMBER.get() == 0 {
        NUMBER.set(NEXT.fetch_add(1, Relaxed));
    }
    NUMBER.get()
}

/// Whether the calling thread may hold a lock.
pub(super) fn has_any() -> bool {
    COUNT.get() != 0
}

/// Comes before each acquisition. The entries of a free lock were left by an earlier one at its
/// address, and the first thread to take the new lock is sure to find it free.
pub(crate) fn sweep(lock: usize, is_held: impl FnOnce() -> bool) {
    let shard = Shard::of(lock);
    // Whatever ordered the reuse of the address orders this after the old entry.
    if shard.is_used.load(Relaxed) {
        shard.edit(|holds| {
            if holds.iter().any(|hold| hold.lock == lock) && !is_held() {
                holds.retain(|hold| hold.lock != lock);
            }
        });
    }
}

pub(crate) fn add(lock: usize, access: Access) {
    let thread = this_thread();
    COUNT.set(COUNT.get().saturating_add(1));
    Shard::of(lock).edit(|holds| {
        holds.push(Hold {
            lock,
            thread,
            access,
        });
    });
}

pub(crate) fn remove(lock: usize, access: Access) {
    let thread = this_thread();
    let is_alike = |hold: &Hold| hold.lock == lock && hold.access.is_shared() == access.is_shared();
    Shard::of(lock).edit(|holds| {
        match (holds.iter()).rposition(|hold| is_alike(hold) && hold.thread == thread) {
            Some(own) => {
                holds.swap_remove(own);
                COUNT.set(COUNT.get() - 1);
            }
            // A forced unlock of another thread's hold. Any of these may be the one.
            None => holds.retain(|hold| !is_alike(hold)),
        }
    });
}

/// The holds of `lock`.
pub(super) fn of(lock: usize) -> Vec<Hold> {
    let holds = Shard::of(lock).holds();
    (holds.iter().copied().filter(|hold| hold.lock == lock)).collect()
}
