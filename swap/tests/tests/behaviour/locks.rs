//! That each name leads to the right lock.

use lock_tests::probe::{Waiter, Waiting::Sleeps, wait_until};
use lock_tests::process::isolated;
use std::thread;
use std::time::{Duration, Instant};

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn recursive_reads_of_0_12_pass_a_waiting_writer() {
    isolated(|| {
        let lock = v12::const_rwlock(0);
        thread::scope(|scope| {
            let _first = lock.read();
            scope.spawn(|| *lock.write() = 1);
            wait_until(|| lock.try_read().is_none());
            let reads = [
                Some(lock.read_recursive()),
                lock.try_read_recursive(),
                lock.try_read_recursive_for(HOUR),
                lock.try_read_recursive_until(Instant::now() + HOUR),
            ];
            assert_eq!(reads.map(|read| read.map(|it| *it)), [Some(0); 4]);
        });
        let write = lock.write();
        assert!(*write == 1 && lock.try_read_recursive().is_none());
    });
}

#[test]
fn only_the_recursive_lock_of_0_13_lets_reads_pass_a_waiting_writer() {
    isolated(|| {
        let (recursive, ordinary) = (v13::RecursiveRwLock::new(0), v13::RwLock::new(0));
        thread::scope(|scope| {
            let _first = (recursive.read(), ordinary.read());
            let writer = Waiter::spawn(scope, Sleeps, || *recursive.write() = 1);
            scope.spawn(|| *ordinary.write() = 1);
            wait_until(|| ordinary.try_read().is_none());
            writer.probe().wait_until_sound_asleep();
            let reads = [
                Some(recursive.read()),
                recursive.try_read(),
                recursive.try_read_for(HOUR),
            ];
            assert_eq!(reads.map(|read| read.map(|it| *it)), [Some(0); 3]);
        });
        assert_eq!((*recursive.read(), *ordinary.read()), (1, 1));
    });
}

macro_rules! in_both_versions {
    ($($name:ident: $version:ident),+) => {$(
        mod $name {
            use super::*;
            use ::$version::{FairMutex, Mutex, MutexGuard, ReentrantMutex};
            use ::$version::{RwLock, RwLockUpgradableReadGuard, RwLockWriteGuard};

            #[test]
            fn the_fair_mutex_lets_nobody_barge() {
                isolated(|| {
                    let order = &FairMutex::new(Vec::new());
                    thread::scope(|scope| {
                        let held = order.lock();
                        for n in 0..3 {
                            let waiter = Waiter::spawn(scope, Sleeps, move || order.lock().push(n));
                            waiter.probe().wait_until_sound_asleep();
                        }
                        drop(held);
                        assert_eq!(*order.lock(), [0, 1, 2]);
                    });
                });
            }

            #[test]
            fn the_mutex_times_out_and_gives_way() {
                isolated(|| {
                    let mutex = Mutex::new(false);
                    thread::scope(|scope| {
                        let mut guard = mutex.lock();
                        assert!(mutex.try_lock_for(Duration::from_millis(1)).is_none());
                        scope.spawn(|| *mutex.lock() = true);
                        while !*guard {
                            MutexGuard::bump(&mut guard);
                        }
                        MutexGuard::unlock_fair(guard);
                    });
                    assert!(!mutex.is_locked());
                });
            }

            #[test]
            fn the_reentrant_mutex_admits_only_its_holder() {
                let mutex = ReentrantMutex::new(());
                let _twice = (mutex.lock(), mutex.lock());
                let try_elsewhere = || mutex.try_lock().is_none();
                assert!(thread::scope(|scope| scope.spawn(try_elsewhere).join().unwrap()));
            }

            #[test]
            fn a_hold_of_the_rwlock_changes_mode() {
                let lock = RwLock::new(());
                let upgradable = lock.upgradable_read();
                assert!(lock.try_read().is_some() && lock.try_upgradable_read().is_none());
                let write = RwLockUpgradableReadGuard::upgrade(upgradable);
                assert!(lock.is_locked_exclusive() && lock.try_read().is_none());
                let read = RwLockWriteGuard::downgrade(write);
                assert!(lock.try_upgradable_read().is_some() && lock.try_write().is_none());
                drop(read);
                assert!(!lock.is_locked());
            }
        }
    )+};
}

in_both_versions!(in_0_12: v12, in_0_13: v13);
