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

fn map<L>(lock: L) -> *mut L {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: A new mapping harms nothing.
    let page = unsafe { libc::mmap(ptr::null_mut(), PAGE, access, kind, -1, 0) };
    assert_ne!(page, libc::MAP_FAILED);
    // SAFETY: The page is large and aligned enough.
    unsafe { page.cast::<L>().write(lock) };
    page.cast()
}

/// Over and over, maps a lock for `THREADS` users, who each call `use_and_leave` with the number of
/// the round. That returns whether the caller is the last, who then unmaps it.
pub(crate) fn unmap_after_use<L>(new: fn(usize) -> L, use_and_leave: fn(&L, usize) -> bool) {
    let end = Instant::now() + Duration::from_millis(700);
    let (current, in_step) = (AtomicPtr::new(ptr::null_mut()), Barrier::new(THREADS));
    let take_part = || {
        for round in 0.. {
            if in_step.wait().is_leader() {
                let next = (Instant::now() < end).then(|| map(new(THREADS)));
                current.store(next.unwrap_or_default(), SeqCst);
            }
            in_step.wait();
            match current.load(SeqCst) {
                users if users.is_null() => break,
                // SAFETY: It stays mapped until every other user has released it for the last time.
                users => unsafe {
                    if use_and_leave(&*users, round) {
                        users.drop_in_place();
                        assert_eq!(libc::munmap(users.cast(), PAGE), 0);
                    }
                },
            }
        }
    };
    thread::scope(|scope| (0..THREADS).for_each(|_| _ = scope.spawn(take_part)));
}

fn the_last_user_may_unmap_it<R: Sleeping>() {
    unmap_after_use(Mutex::<R, _>::new, |users, round| {
        (0..round % 4 * 100).for_each(|_| drop(users.lock()));
        let mut left = users.lock();
        // Sleepers make the releases as slow as they get.
        thread::yield_now();
        *left -= 1;
        *left == 0
    });
}
on_each!(the_last_user_may_unmap_it: first_come, fairlock, barging);
