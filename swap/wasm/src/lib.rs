//! A program for `run.mjs`, which calls `start`, then `work` on each thread, and then `finish`.

use std::alloc::{Layout, alloc};
use std::panic;
use std::time::Duration;

/// Enough for a biased lock to take its bias.
const ROUNDS: u32 = 5000;
/// So many rounds apart, a hold is long enough that other threads fall asleep.
const PAUSE_EVERY: u32 = 250;
/// How often the turn passes through all the threads.
const LAPS: u32 = 50;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Blocks the calling thread for a millisecond.
    safe fn pause();
    /// Prints the text.
    fn report(text: *const u8, length: usize);
}

/// Adds one, in a way that loses counts unless the caller is alone.
fn add(count: &mut u32, round: u32) {
    let before = *count;
    if round.is_multiple_of(PAUSE_EVERY) {
        pause();
    }
    *count = before + 1;
}

macro_rules! in_both_versions {
    ($($name:ident: $version:ident),+) => {$(
        mod $name {
            use super::*;
            use ::$version::{Condvar, FairMutex, Mutex, Once, ReentrantMutex, RwLock};
            use ::$version::RwLockUpgradableReadGuard as Upgradable;

            static STARTED: Once = Once::new();
            static MUTEX: Mutex<u32> = Mutex::new(0);
            static FAIR: FairMutex<u32> = FairMutex::new(0);
            static REENTRANT: ReentrantMutex<()> = ReentrantMutex::new(());
            static RWLOCK: RwLock<u32> = RwLock::new(0);
            static TURN: Mutex<u32> = Mutex::new(0);
            static TURNED: Condvar = Condvar::new();

            pub fn work(thread: u32, threads: u32) {
                STARTED.call_once(|| add(&mut MUTEX.lock(), 0));
                for lap in 0..LAPS {
                    let mut turn = TURN.lock();
                    TURNED.wait_while(&mut turn, |turn| *turn % threads != thread);
                    add(&mut turn, lap);
                    TURNED.notify_all();
                }
                (0..ROUNDS).for_each(|round| add(&mut MUTEX.lock(), round));
                (0..ROUNDS).for_each(|round| add(&mut FAIR.lock(), round));
                (0..ROUNDS).for_each(|_| drop((REENTRANT.lock(), REENTRANT.lock())));
                for round in 0..ROUNDS {
                    add(&mut RWLOCK.write(), round);
                    add(&mut Upgradable::upgrade(RWLOCK.upgradable_read()), round);
                    let count = RWLOCK.read();
                    let mut next = *count;
                    add(&mut next, round);
                    assert_eq!(next, *count + 1);
                }
            }

            pub fn finish(threads: u32) {
                // There is no clock, but a free lock needs none.
                let limit = Duration::from_secs(1);
                assert_eq!(*MUTEX.try_lock_for(limit).unwrap(), threads * ROUNDS + 1);
                assert_eq!(*FAIR.try_lock_for(limit).unwrap(), threads * ROUNDS);
                assert_eq!(*RWLOCK.try_read_for(limit).unwrap(), threads * ROUNDS * 2);
                assert!(RWLOCK.try_write_for(limit).is_some());
                assert_eq!(*TURN.lock(), threads * LAPS);
                assert!(!REENTRANT.is_locked() && !TURNED.notify_one());
            }
        }
    )+};
}

in_both_versions!(in_0_12: v12, in_0_13: v13);

#[unsafe(no_mangle)]
extern "C" fn start() {
    panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        // SAFETY: The pointer and the length are those of a string.
        unsafe { report(text.as_ptr(), text.len()) }
    }));
}

/// Memory for a thread's stack or its thread-locals, which is never freed.
#[unsafe(no_mangle)]
extern "C" fn reserve(size: usize, alignment: usize) -> *mut u8 {
    // SAFETY: The size is not zero.
    unsafe { alloc(Layout::from_size_align(size.max(1), alignment).unwrap()) }
}

#[unsafe(no_mangle)]
extern "C" fn work(thread: u32, threads: u32) {
    in_0_12::work(thread, threads);
    in_0_13::work(thread, threads);
}

#[unsafe(no_mangle)]
extern "C" fn finish(threads: u32) {
    in_0_12::finish(threads);
    in_0_13::finish(threads);
}
