//! Guarded data that a broken lock can corrupt but not make undefined.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

/// An integer with the cost of a plain one. Its accesses are relaxed because
/// ordering them is the job of the lock under test.
#[derive(Default)]
pub(super) struct Word(AtomicU64);

impl Word {
    #[inline]
    pub(super) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    #[inline]
    pub(super) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    /// A load and then a store, which loses updates unless a lock is held.
    #[inline]
    pub(super) fn add(&self, amount: u64) {
        self.set(self.get().wrapping_add(amount));
    }
}

/// A table for each thread, none sharing a cache line with another.
pub(super) type Tables<T, const N: usize> = Vec<CachePadded<[T; N]>>;

pub(super) fn tables<T: Default, const N: usize>(threads: usize) -> Tables<T, N> {
    let table = |_| CachePadded::new(std::array::from_fn(|_| T::default()));
    (0..threads).map(table).collect()
}

/// Compares what the guarded data shows with what the threads say they did.
pub(super) fn balance(
    what: &str,
    found: impl IntoIterator<Item = u64>,
    expected: impl IntoIterator<Item = u64>,
) -> Result<(), String> {
    let found = found.into_iter().fold(0, u64::wrapping_add);
    let expected = expected.into_iter().fold(0, u64::wrapping_add);
    if found == expected {
        Ok(())
    } else {
        Err(format!("{what} came to {found}, not {expected}"))
    }
}
