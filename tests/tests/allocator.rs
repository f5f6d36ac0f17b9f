//! A global allocator guarded by the `::spin` locks that promise never to allocate.

#![cfg(not(lock_models))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;
use std::{process, thread};

use lock_api::{Mutex, RawMutex};
use lock_tests::process::isolated;

/// Every allocation takes all three locks, each of which counts it.
struct Guarded {
    fairlock: fairlock_api::spin::Mutex<u64>,
    ticket: ticket_api::spin::Mutex<u64>,
    mcs: queue_api::mcs::spin::Mutex<u64>,
}

#[global_allocator]
static HEAP: Guarded = Guarded {
    fairlock: Mutex::new(0),
    ticket: Mutex::new(0),
    mcs: Mutex::new(0),
};

thread_local! {
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

impl Guarded {
    fn count(&self) {
        if INSIDE.replace(true) {
            // A lock has allocated. Panicking would allocate too.
            process::abort();
        }
        *self.fairlock.lock() += 1;
        *self.ticket.lock() += 1;
        *self.mcs.lock() += 1;
        INSIDE.set(false);
    }
}

// SAFETY: Every request goes to `System` unchanged, and counting does not unwind.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.count();
        // SAFETY: The caller's obligations are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, ptr: *mut u8, layout: Layout) {
        self.count();
        // SAFETY: The caller's obligations are the same.
        unsafe { System.dealloc(ptr, layout) }
    }
}

/// Has three threads allocate while this one holds `lock`, so that they queue inside the allocator.
///
/// The holder cannot allocate, so it cannot probe them either. It gives them time instead.
fn assert_guards_the_allocator<R: RawMutex + Sync>(lock: &Mutex<R, u64>) {
    const THREADS: usize = 3;
    for _ in 0..5 {
        let in_step = Barrier::new(THREADS + 1);
        let allocated = AtomicUsize::new(0);
        let before = thread::scope(|scope| {
            for _ in 0..THREADS {
                scope.spawn(|| {
                    in_step.wait();
                    in_step.wait();
                    let _block = black_box(Box::new(0_u8));
                    allocated.fetch_add(1, SeqCst);
                });
            }
            in_step.wait();
            let guard = lock.lock();
            in_step.wait();
            thread::sleep(Duration::from_millis(10));
            let (before, got_past) = (*guard, allocated.load(SeqCst));
            drop(guard);
            assert_eq!(got_past, 0);
            before
        });
        let after = *lock.lock();
        assert!(after >= before + 2 * THREADS as u64);
    }
}

#[test]
fn fairlock_guards_the_allocator() {
    isolated(|| assert_guards_the_allocator(&HEAP.fairlock));
}

#[test]
fn ticket_guards_the_allocator() {
    isolated(|| assert_guards_the_allocator(&HEAP.ticket));
}

#[test]
fn mcs_guards_the_allocator() {
    isolated(|| assert_guards_the_allocator(&HEAP.mcs));
}
