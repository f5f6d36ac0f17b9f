//! How many threads wait for a lock, and since when, in a table by the lock's address.
//!
//! The figures publish nothing, so every access is `Relaxed`, and a race miscounts one hold. When two
//! locks with one slot have waiters at once, only the later one's holders are charged.

use super::{Lock, now};
use crate::sync::hash_of;
use core::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

const SLOT_BITS: u32 = 10;

#[repr(align(64))]
struct Slot {
    lock: AtomicUsize,
    waiters: AtomicU32,
    /// Those of the waiters that come from a condition variable.
    notified: AtomicU32,
    /// When the time that the next release is charged with began.
    since: AtomicU64,
    /// The sum of those times.
    held: AtomicU64,
}

static SLOTS: [Slot; 1 << SLOT_BITS] = [const {
    Slot {
        lock: AtomicUsize::new(0),
        waiters: AtomicU32::new(0),
        notified: AtomicU32::new(0),
        since: AtomicU64::new(0),
        held: AtomicU64::new(0),
    }
}; _];

impl Slot {
    #[inline(always)]
    fn of(lock: Lock) -> &'static Self {
        &SLOTS[(hash_of(lock.address) >> (u64::BITS - SLOT_BITS)) as usize]
    }

    fn is_for(&self, lock: Lock) -> bool {
        self.lock.load(Relaxed) == lock.address
    }
}

/// Counts `weight` more waiters from `start` on.
pub(super) fn join(lock: Lock, weight: u32, start: u64) {
    let slot = Slot::of(lock);
    if slot.waiters.load(Relaxed) == 0 || !slot.is_for(lock) {
        slot.lock.store(lock.address, Relaxed);
        slot.since.store(start, Relaxed);
    }
    slot.waiters.fetch_add(weight, Relaxed);
}

pub(super) fn leave(lock: Lock, weight: u32) {
    Slot::of(lock).waiters.fetch_sub(weight, Relaxed);
}

/// Counts a notified thread as a waiter until it is dropped.
pub(super) struct Notified {
    lock: Lock,
    start: u64,
    held_at_start: u64,
}

impl Notified {
    pub(super) fn new(lock: Lock) -> Self {
        let (slot, start) = (Slot::of(lock), now());
        join(lock, 1, start);
        slot.notified.fetch_add(1, Relaxed);
        Self {
            lock,
            start,
            held_at_start: slot.held.load(Relaxed),
        }
    }

    /// The length of its wait. It would have had to wake up in any case, so only the time counts for
    /// which others held the mutex.
    pub(super) fn kept_waiting(&self) -> u64 {
        let held = Slot::of(self.lock).held.load(Relaxed);
        (now().saturating_sub(self.start)).min(held.wrapping_sub(self.held_at_start))
    }
}

impl Drop for Notified {
    fn drop(&mut self) {
        leave(self.lock, 1);
        Slot::of(self.lock).notified.fetch_sub(1, Relaxed);
    }
}

#[inline(always)]
pub(super) fn has_waiters(lock: Lock) -> bool {
    Slot::of(lock).waiters.load(Relaxed) != 0
}

/// Leaves out of `held` the time for which the lock was free, if a notified thread needs that.
#[inline(always)]
pub(super) fn acquired(lock: Lock) {
    #[cold]
    #[inline(never)]
    fn restart(slot: &Slot, lock: Lock) {
        if slot.is_for(lock) {
            slot.since.store(now(), Relaxed);
        }
    }

    let slot = Slot::of(lock);
    if slot.notified.load(Relaxed) != 0 {
        restart(slot, lock);
    }
}

/// Returns the nanoseconds that all its waiters together have lost since the lock's last release.
pub(super) fn released(lock: Lock) -> u64 {
    let slot = Slot::of(lock);
    if !slot.is_for(lock) {
        return 0;
    }
    let now = now();
    let length = now.saturating_sub(slot.since.load(Relaxed));
    slot.since.store(now, Relaxed);
    (slot.held).store(slot.held.load(Relaxed).wrapping_add(length), Relaxed);
    length.saturating_mul(slot.waiters.load(Relaxed).into())
}
