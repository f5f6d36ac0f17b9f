//! The counts and shares of acquisitions, and the advice that follows from them.

use crate::kit::*;
use biased_api::{Bias, read_biased};
use bounded_api::lock_api::{Mutex, RawMutex, RawRwLock, RwLock};
use bounded_api::profile::{self, Advice, Entry};
use lock_tests::threads::elsewhere;
use std::{hint::black_box, thread, time::Duration};

const MANY: u32 = 200_000;

#[inline(never)]
fn take<R: RawMutex>(lock: &Mutex<R, u32>, times: u32) {
    for _ in 0..times {
        *lock.lock() += 1;
    }
}

/// The entry for `MANY` acquisitions by one thread and `visits` by another.
fn visited<R: RawMutex + Sync>(visits: u32) -> Entry {
    let lock = Mutex::<R, _>::new(0);
    take(&lock, MANY);
    elsewhere(|| take(&lock, visits));
    the_entry()
}

/// The entry for two threads that each make `MANY` acquisitions, of which one in `period` writes.
fn shared<R: RawRwLock + Sync>(period: u32) -> Entry {
    #[inline(never)]
    fn use_table<R: RawRwLock>(lock: &RwLock<R, u32>, period: u32) {
        for step in 1..=MANY {
            match step % period {
                0 => *lock.write() += 1,
                _ => _ = black_box(*lock.read()),
            }
        }
    }

    let lock = RwLock::<R, _>::new(0);
    (0..2).for_each(|_| elsewhere(|| use_table(&lock, period)));
    the_entry()
}

/// A lock that is not busy gets no advice, and a stalled machine can make any lock look so.
#[track_caller]
fn assert_advice(entry: &Entry, advice: Advice) {
    let was_stalled = || profile::report().elapsed > Duration::from_secs(2);
    assert!(entry.advice == advice || was_stalled(), "{entry:?}");
}

#[test]
fn a_dominated_lock_should_be_biased() {
    profiled(|| {
        let entry = visited::<bounded_api::RawMutex>(20);
        assert_near(entry.acquisitions as f64, MANY.into(), 0.05);
        assert_near(1.0 - entry.dominant_share.unwrap(), 1e-4, 0.05);
        assert_eq!((entry.read_share, entry.waits), (0.0, 0));
        assert_advice(&entry, Advice::Biased);
    });
}

#[test]
fn but_not_at_99_percent() {
    profiled(|| {
        let entry = visited::<bounded_api::RawMutex>(MANY / 99);
        assert_near(entry.dominant_share.unwrap(), 0.99, 0.001);
        assert_eq!(entry.advice, Advice::Keep);
    });
}

#[test]
fn nor_if_it_is_biased_already() {
    profiled(|| assert_eq!(visited::<biased_api::RawMutex>(20).advice, Advice::Keep));
}

#[test]
fn nor_if_it_is_seldom_taken() {
    profiled(|| {
        let lock = bounded_api::Mutex::new(0);
        take(&lock, 20_000);
        thread::sleep(Duration::from_millis(500));
        take(&lock, 20_000 / 10);
        let entry = the_entry();
        assert_eq!(
            (entry.dominant_share, entry.advice),
            (Some(1.0), Advice::Keep)
        );
    });
}

#[test]
fn a_lock_for_each_thread_is_dominated() {
    profiled(|| {
        let locks = [const { bounded_api::Mutex::new(0) }; 3];
        for lock in &locks {
            elsewhere(|| take(lock, MANY));
        }
        let entry = the_entry();
        assert_eq!((entry.locks, entry.dominant_share), (3, Some(1.0)));
        assert_advice(&entry, Advice::Biased);
    });
}

#[test]
fn rare_writes_should_be_read_biased() {
    profiled(|| {
        let entry = shared::<bounded_api::RawRwLock>(50_000);
        assert_near(1.0 - entry.read_share, 1.0 / 50_000.0, 0.05);
        assert_near(entry.dominant_share.unwrap(), 0.5, 0.1);
        assert_advice(&entry, Advice::ReadBiased);
    });
}

#[test]
fn frequent_writes_should_not() {
    profiled(|| {
        let entry = shared::<bounded_api::RawRwLock>(10);
        assert_near(entry.read_share, 0.9, 0.02);
        assert_eq!(entry.advice, Advice::Keep);
    });
}

#[test]
fn and_should_leave_read_biased() {
    profiled(|| assert_advice(&shared::<read_biased::RawRwLock>(10), Advice::Bounded));
}

#[test]
fn a_fair_lock_with_more_waiters_than_cores_should_be_bounded() {
    profiled(|| {
        let lock = ticket_api::Mutex::new(0);
        let threads = thread::available_parallelism().unwrap().get() as u32 + 1;
        thread::scope(|scope| {
            let guard = lock.lock();
            for _ in 0..threads {
                scope.spawn(|| take(&lock, MANY / threads));
            }
            // Enough waiting for a machine on which the threads never overlap.
            thread::sleep(20 * HOLD);
            drop(guard);
        });
        assert_advice(&the_wait(), Advice::Bounded);
    });
}

#[test]
fn a_loop_over_several_locks_does_not_fool_the_sampling() {
    profiled(|| {
        let (often, seldom) = (bounded_api::Mutex::new(0), v13::Mutex::new(0));
        for _ in 0..MANY {
            take(&often, 3);
            *seldom.lock() += 1;
        }
        let entries = profile::report().entries;
        assert_near(entries[0].acquisitions as f64, 3.0 * f64::from(MANY), 0.3);
        assert_near(entries[1].acquisitions as f64, MANY.into(), 0.5);
    });
}

#[test]
fn profiling_does_not_keep_a_lock_from_its_bias() {
    profiled(|| {
        let lock = biased_api::Mutex::new(0);
        take(&lock, MANY);
        let is_biased = lock.biased_to().is_some();
        assert_eq!(is_biased, biased_api::prepare_process_barrier());
    });
}
