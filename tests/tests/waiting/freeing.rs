//! The last user of a lock may free it as soon as it has unlocked it, while others are still
//! returning from their own `unlock`.

use std::sync::Barrier;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{ptr, thread};

use lock_api::Mutex;

use crate::kit::Sleeping;

const THREADS: usize = 6;
const PAGE: usize = 4096;

/// How many threads still use the mutex.
type Users<R> = Mutex<R, usize>;

fn map<R: Sleeping>() -> *mut Users<R> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: A new mapping harms nothing.
    let page = unsafe { libc::mmap(ptr::null_mut(), PAGE, access, kind, -1, 0) };
    assert_ne!(page, libc::MAP_FAILED);
    // SAFETY: The page is large and aligned enough.
    unsafe { page.cast::<Users<R>>().write(Mutex::new(THREADS)) };
    page.cast()
}

/// # Safety
///
/// The caller must be one of the users.
unsafe fn use_and_leave<R: Sleeping>(users: *mut Users<R>, holds: usize) {
    // SAFETY: It stays until the last user has left.
    let lock = || unsafe { (*users).lock() };
    (0..holds).for_each(|_| drop(lock()));
    let mut left = lock();
    // Sleepers make the releases as slow as they get.
    thread::yield_now();
    *left -= 1;
    let is_last = *left == 0;
    drop(left);
    if is_last {
        // SAFETY: Every other user has released it for the last time.
        unsafe {
            users.drop_in_place();
            assert_eq!(libc::munmap(users.cast(), PAGE), 0);
        }
    }
}

fn the_last_user_may_unmap_it<R: Sleeping>() {
    let end = Instant::now() + Duration::from_millis(700);
    let (current, in_step) = (AtomicPtr::new(ptr::null_mut()), Barrier::new(THREADS));
    let take_part = || {
        for round in 0.. {
            if in_step.wait().is_leader() {
                let next = (Instant::now() < end).then(map::<R>);
                current.store(next.unwrap_or_default(), SeqCst);
            }
            in_step.wait();
            match current.load(SeqCst) {
                users if users.is_null() => break,
                // SAFETY: It was mapped for this round's threads.
                users => unsafe { use_and_leave(users, round % 4 * 100) },
            }
        }
    };
    thread::scope(|scope| (0..THREADS).for_each(|_| _ = scope.spawn(take_part)));
}
on_each!(the_last_user_may_unmap_it: first_come, fairlock, barging);
