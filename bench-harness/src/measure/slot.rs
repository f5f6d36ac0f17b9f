//! A lock with the counter that shows whether it excludes.
//!
//! The counter is read and written with relaxed loads and stores. The lock under
//! test is what orders them; if it does not, updates are lost and the round
//! fails, but nothing is undefined.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::lock::Lock;
use super::shift::{Shift, Tally};

/// A lock and the counter it guards, laid out alike for every lock: on one
/// cache line, as in a `Mutex<u64>`, and with no neighbour on that line or on
/// the one that is prefetched with it.
#[repr(C, align(128))]
pub(crate) struct Slot<L> {
    counter: AtomicU64,
    pub(super) lock: L,
}

impl<L: Lock> Slot<L> {
    pub(super) fn new() -> Self {
        Self {
            counter: AtomicU64::new(0),
            lock: L::new(),
        }
    }

    /// How many writes left their mark. The writers must have been joined.
    pub(super) fn writes(&self) -> u64 {
        self.counter.load(Relaxed)
    }

    /// Runs `section` in the middle of an increment. The caller holds the lock.
    #[inline(always)]
    pub(super) fn write(&self, section: impl FnOnce()) {
        let before = self.counter.load(Relaxed);
        section();
        self.counter.store(before + 1, Relaxed);
    }

    /// Runs `section` under the lock, and in the middle of an increment or of a
    /// repeated read, where an intruder is most likely to be noticed.
    #[inline(always)]
    pub(crate) fn enter(
        &self,
        shared: bool,
        local: &mut L::Local,
        tally: &mut Tally,
        section: impl FnOnce(),
    ) {
        if shared {
            self.lock.shared(local, || {
                let before = self.counter.load(Relaxed);
                section();
                if self.counter.load(Relaxed) != before {
                    std::hint::cold_path();
                    tally.torn = true;
                }
            });
            tally.reads += 1;
        } else {
            self.lock.exclusive(local, || self.write(section));
            tally.writes += 1;
        }
    }

    /// Enters up to `limit` times while the shift lasts, and returns how often.
    #[inline(always)]
    pub(crate) fn repeat<const SHARED: bool>(
        &self,
        limit: u64,
        local: &mut L::Local,
        tally: &mut Tally,
        shift: Shift<'_>,
    ) -> u64 {
        let mut here = Tally::default();
        loop {
            self.enter(SHARED, local, &mut here, || {});
            if here.total() == limit || shift.is_over() {
                *tally += here;
                return here.total();
            }
        }
    }
}
