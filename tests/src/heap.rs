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

/// Runs `round` `warm_up` times and then at least ten times as often, and fails if it leaks.
///
/// A leak grows with the rounds. A cache that fills late does not, and nor does what another thread
/// has in hand as we count. So the rounds go on until the growth is small for their number, or too
/// large for anything but a leak.
#[track_caller]
pub fn assert_flat(warm_up: usize, mut round: impl FnMut()) {
    assert_flat_dyn(warm_up, &mut round);
}

/// Compiled once, rather than for each test of each lock.
#[track_caller]
fn assert_flat_dyn(warm_up: usize, round: &mut dyn FnMut()) {
    /// Half of what a leaked `u64` takes, since a list of them grows in steps.
    const BYTES_PER_ROUND: usize = size_of::<u64>() / 2;
    /// Many times what a thread or a channel of the tests' own takes.
    const BYTES_ONCE: usize = 32 << 10;

    assert_counting();
    (0..warm_up).for_each(|_| round());
    let before = LIVE_BYTES.load(Relaxed);
    (1..10 * warm_up).for_each(|_| round());
    for rounds in 10 * warm_up.. {
        round();
        let growth = LIVE_BYTES.load(Relaxed).saturating_sub(before);
        if growth < rounds * BYTES_PER_ROUND {
            return;
        }
        assert!(
            growth < BYTES_ONCE,
            "the heap grew by {growth} bytes in {rounds} rounds"
        );
    }
}

fn assert_counting() {
    assert_ne!(LIVE_BYTES.load(Relaxed), 0, "`Counting` is not installed");
}
