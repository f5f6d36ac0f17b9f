//! Recursive reads pass a waiting writer, in each lock and with or without its bias.

use std::thread;
use std::time::{Duration, Instant};

use lock_api::{RwLock, RwLockReadGuard as Read, RwLockUpgradableReadGuard as Upgradable};
use lock_tests::probe::{Waiter, Waiting};

use crate::rwlock::{Full, State, assert_state};
use crate::threads::{LONG, assert_times_out, elsewhere, together};

/// A new lock, and one that this thread has read for long enough to earn any bias.
fn cold_and_warm<R: Full>() -> [RwLock<R, u32>; 2] {
    let warm = RwLock::new(0);
    (0..10_000).for_each(|_| drop(warm.read()));
    [RwLock::new(0), warm]
}

fn reads_succeed_behind_a_waiting_writer<R: Full>() {
    for upgrades in [false, true] {
        for lock in cold_and_warm::<R>() {
            thread::scope(|scope| {
                let mut first = lock.read();
                let writer = Waiter::spawn(scope, Waiting::Sleeps, || match upgrades {
                    true => *Upgradable::upgrade(lock.upgradable_read()) = 1,
                    false => *lock.write() = 1,
                });
                let more = [
                    Some(lock.read()),
                    lock.try_read(),
                    lock.try_read_for(LONG),
                    lock.try_read_until(Instant::now()),
                ];
                Read::bump(&mut first);
                drop(first);
                assert_eq!(elsewhere(|| *lock.read()), 0);
                assert!(!writer.is_finished());
                assert_eq!(more.map(|guard| *guard.unwrap()), [0; 4]);
            });
            assert_state(&lock, State::Free);
            assert_eq!(lock.into_inner(), 1);
        }
    }
}

fn reads_wait_for_a_writer_that_is_in<R: Full>() {
    for lock in cold_and_warm::<R>() {
        thread::scope(|scope| {
            let mut guard = lock.write();
            assert_state(&lock, State::Exclusive);
            assert_times_out(|timeout, _| lock.try_read_for(timeout).is_some());
            let reader = Waiter::spawn(scope, Waiting::Sleeps, || *lock.read());
            *guard = 1;
            drop(guard);
            assert_eq!(reader.join(), 1);
        });
    }
}

fn a_waiting_writer_follows_the_last_read<R: Full>() {
    for lock in cold_and_warm::<R>() {
        thread::scope(|scope| {
            let guard = lock.read();
            Waiter::spawn(scope, Waiting::Sleeps, || *lock.write() = 1);
            drop(guard);
            while *lock.read() == 0 {}
        });
    }
}

fn nested_reads_among_writers_never_hang<R: Full>() {
    let lock = RwLock::<R, _>::new(0);
    let end = Instant::now() + Duration::from_millis(200);
    let writes = together(4, |index| {
        let mut rng = fastrand::Rng::with_seed(index as u64);
        let rounds = std::iter::repeat_with(|| {
            for _ in 0..rng.u32(..600) {
                let outer = lock.read();
                assert_eq!(*lock.try_read().unwrap(), *outer);
                assert_eq!(*lock.read(), *outer);
            }
            *lock.write() += 1;
            Instant::now() < end
        });
        1 + rounds.take_while(|&goes_on| goes_on).count()
    });
    assert_eq!(lock.into_inner(), writes.iter().sum::<usize>());
}

#[cfg(feature = "lock_api_04")]
fn reads_recursively_through_0_4<R>()
where
    R: lock_api_04::RawRwLockRecursiveTimed<Duration = Duration, Instant = Instant> + Sync,
{
    for warm_up in [0, 10_000] {
        let lock = lock_api_04::RwLock::<R, _>::new(0);
        (0..warm_up).for_each(|_| drop(lock.read_recursive()));
        thread::scope(|scope| {
            let _first = lock.read();
            Waiter::spawn(scope, Waiting::Sleeps, || *lock.write() = 1);
            assert!(lock.try_read().is_none());
            let more = [
                Some(lock.read_recursive()),
                lock.try_read_recursive(),
                lock.try_read_recursive_for(LONG),
                lock.try_read_recursive_until(Instant::now()),
            ];
            assert_eq!(more.map(|guard| *guard.unwrap()), [0; 4]);
        });
        let _guard = lock.write();
        assert!(lock.try_read_recursive().is_none());
        assert_times_out(|timeout, _| lock.try_read_recursive_for(timeout).is_some());
        assert_times_out(|_, deadline| lock.try_read_recursive_until(deadline).is_some());
    }
}

macro_rules! recursive_locks {
    ($($name:ident = $api:path;)+) => {$(
        mod $name {
            use $api as api;

            recursive_locks!(@tests RawRwLockRecursive:
                reads_succeed_behind_a_waiting_writer,
                reads_wait_for_a_writer_that_is_in,
                a_waiting_writer_follows_the_last_read,
                nested_reads_among_writers_never_hang
            );

            #[test]
            fn has_the_names_of_parking_lot() {
                let lock = api::RecursiveRwLock::new((1, 2));
                let mut first: api::MappedRecursiveRwLockWriteGuard<'_, _> =
                    api::RecursiveRwLockWriteGuard::map(lock.write(), |pair| &mut pair.0);
                *first = 3;
                drop(first);
                let whole: api::RecursiveRwLockUpgradableReadGuard<'_, _> = lock.upgradable_read();
                let second: api::MappedRecursiveRwLockReadGuard<'_, _> =
                    api::RecursiveRwLockReadGuard::map(lock.read(), |pair| &pair.1);
                assert_eq!((whole.0, *second), (3, 2));
            }
        }
    )+};
    (@tests $raw:ident: $($test:ident),+) => {$(
        #[test]
        fn $test() {
            lock_tests::process::isolated(super::$test::<api::$raw>);
        }
    )+};
}

recursive_locks! {
    parking_lot_recursive = parking_lot;
    bounded = bounded_api;
    biased = biased_api;
    read_biased = biased_api::read_biased;
}

#[cfg(feature = "lock_api_04")]
#[test]
fn every_lock_reads_recursively_through_0_4() {
    lock_tests::process::isolated(|| {
        reads_recursively_through_0_4::<bounded_api::RawRwLock>();
        reads_recursively_through_0_4::<biased_api::RawRwLock>();
        reads_recursively_through_0_4::<biased_api::read_biased::RawRwLock>();
    });
}
