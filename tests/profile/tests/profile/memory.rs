//! Recording allocates nothing once it has started, however many locks and threads there are.

use crate::kit::*;
use bounded_api::{Mutex, profile};
use lock_tests::heap::{Counting, allocations_in};
use lock_tests::threads::elsewhere;

#[global_allocator]
static HEAP: Counting = Counting;

#[inline(never)]
fn take_each(locks: &[Mutex<()>]) {
    for lock in locks {
        drop(lock.lock());
    }
}

#[test]
fn ten_million_locks() {
    profiled(|| {
        let locks: Vec<_> = (0..10_000_000).map(|_| Mutex::new(())).collect();
        assert_eq!(allocations_in(|| take_each(&locks)), 0);
        let entry = the_entry();
        assert_near(entry.acquisitions as f64, 1e7, 0.25);
        assert_eq!(entry.dominant_share, None);
    });
}

/// Each thread's first acquisition is sampled, so these overflow the room for samples.
#[test]
fn ten_thousand_threads() {
    profiled(|| {
        let lock = [Mutex::new(())];
        for _ in 0..10_000 {
            let take = || (0..3).for_each(|_| take_each(&lock));
            elsewhere(|| assert_eq!(allocations_in(take), 0));
        }
        assert_near(the_entry().acquisitions as f64, 30_000.0, 0.1);
        assert!(profile::report().to_string().lines().count() < 20);
    });
}
