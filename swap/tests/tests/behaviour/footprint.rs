//! What the default locks cost in memory. `scripts/check-stand-ins` checks their sizes.

use lock_tests::heap::{Counting, allocations_in};
use std::thread;

#[global_allocator]
static HEAP: Counting = Counting;

macro_rules! in_both_versions {
    ($($name:ident: $version:ident),+) => {$(
        mod $name {
            use super::*;
            use ::$version::{Condvar, FairMutex, Mutex, Once, ReentrantMutex, RwLock};

            type All = (Mutex<()>, FairMutex<()>, ReentrantMutex<()>, RwLock<()>, Condvar, Once);

            #[test]
            fn uncontended_use_allocates_nothing_even_on_a_new_thread() {
                let use_all = || {
                    let (mutex, fair, reentrant, rwlock, condvar, once) = All::default();
                    // Long enough that a biased lock would take its bias.
                    for _ in 0..50_000 {
                        drop((mutex.lock(), fair.lock(), reentrant.lock(), rwlock.write()));
                        drop((rwlock.read(), rwlock.read(), rwlock.upgradable_read()));
                        condvar.notify_all();
                        once.call_once(|| ());
                    }
                };
                assert_eq!(thread::spawn(move || allocations_in(use_all)).join().unwrap(), 0);
            }
        }
    )+};
}

in_both_versions!(in_0_12: v12, in_0_13: v13);
