//! A global allocator that counts, and assertions on its counts.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Relaxed throughout: it is read after joining the threads that changed it, and any stronger
/// ordering would synchronize threads that only the lock under test should.
static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// The system allocator, counted. This module's functions need it as the `#[global_allocator]`.
pub struct Counting;

// SAFETY: Every request goes to `System` unchanged, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: The caller's obligations are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, ptr: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: The caller's obligations are the same.
        unsafe { System.dealloc(ptr, layout) }
    }
}

/// Returns how many times the current thread allocated in `body`.
pub fn allocations_in(body: impl FnOnce()) -> usize {
    assert_counting();
    let before = ALLOCATIONS.get();
    body();
    ALLOCATIONS.get() - before
}

/// Runs `round` `warm_up` times and then ten times as often, and fails if that grew the heap.
///
/// The allowance covers caches that fill late. It is less than leaking a word a round would take.
pub fn assert_flat(warm_up: usize, mut round: impl FnMut()) {
    assert_counting();
    let rounds = 10 * warm_up;
    (0..warm_up).for_each(|_| round());
    let before = LIVE_BYTES.load(Relaxed);
    (0..rounds).for_each(|_| round());
    let growth = LIVE_BYTES.load(Relaxed).saturating_sub(before);
    assert!(
        growth < rounds * size_of::<u64>(),
        "the heap grew by {growth} bytes in {rounds} rounds"
    );
}

fn assert_counting() {
    assert_ne!(LIVE_BYTES.load(Relaxed), 0, "`Counting` is not installed");
}
