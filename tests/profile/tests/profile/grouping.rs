//! Which locks make one entry.

use crate::kit::*;
use bounded_api::{Mutex, profile};
use std::hint::black_box;

#[inline(never)]
fn add(lock: &Mutex<u32>) {
    *lock.lock() += 1;
    black_box(());
}

#[inline(never)]
fn double(lock: &Mutex<u32>) {
    *lock.lock() *= 2;
    black_box(());
}

fn acquisitions() -> Vec<u64> {
    let entries = profile::report().entries;
    entries.iter().map(|it| it.acquisitions).collect()
}

#[test]
fn shards_are_one_entry_with_all_their_places() {
    profiled(|| {
        let shards = [const { Mutex::new(0) }; 16];
        for step in [add, double, add] {
            shards.iter().for_each(step);
        }
        let entry = the_entry();
        assert_eq!((entry.locks, entry.acquisitions), (16, 48));
        assert_in(&entry.sites[0], "add");
        assert_in(&entry.sites[1], "double");
        assert_near(entry.sites[1].share, 1.0 / 3.0, 1e-9);
    });
}

#[test]
fn two_locks_in_one_function_are_two_entries() {
    profiled(|| {
        let (outer, inner) = (Mutex::new(()), Mutex::new(()));
        for _ in 0..black_box(10) {
            let _guard = outer.lock();
            for _ in 0..black_box(2) {
                drop(inner.lock());
            }
        }
        assert_eq!(acquisitions(), [20, 10]);
    });
}

#[test]
fn locks_that_one_place_releases_stay_apart() {
    profiled(|| {
        let (one, other) = (Mutex::new(0), Mutex::new(0));
        keep_waiting(one.lock(), || add(&one));
        keep_waiting(other.lock(), || double(&other));
        assert_eq!(waited_for().len(), 2);
    });
}

#[test]
fn a_later_lock_at_the_same_address_is_another_entry() {
    profiled(|| {
        let mut lock = Mutex::new(0);
        (0..3).for_each(|_| add(&lock));
        lock = Mutex::new(0);
        (0..2).for_each(|_| double(&lock));
        assert_eq!(acquisitions(), [3, 2]);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn a_static_is_one_entry_for_good() {
    static COUNT: Mutex<u32> = Mutex::new(0);

    profiled(|| {
        add(&COUNT);
        double(&COUNT);
        assert!(the_entry().name.unwrap().ends_with("::COUNT"));
    });
}
