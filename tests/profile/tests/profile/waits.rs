//! Who waited, for how long, and for whom.

use crate::kit::*;
use biased_api::{flexible, read_biased};
use bounded_api::{Mutex, Once, RwLock, RwLockUpgradableReadGuard, profile};
use lock_tests::probe::{Waiter, Waiting};
use std::time::{Duration, Instant};
use std::{hint::black_box, thread};

/// A test of each lock: `$hold` keeps `$ask` waiting.
macro_rules! one_wait {
    ($($name:ident: $lock:ty, $hold:ident, $ask:ident;)*) => {$(
        #[test]
        fn $name() {
            #[inline(never)]
            fn ask(lock: &$lock) {
                drop(black_box(lock.$ask()));
                black_box(());
            }

            profiled(|| {
                let (lock, start) = (<$lock>::new(0), Instant::now());
                keep_waiting(lock.$hold(), || ask(&lock));
                let (elapsed, entry) = (start.elapsed(), the_wait());
                assert_eq!((entry.waits, entry.locks), (1, 1));
                assert!((HOLD..elapsed).contains(&entry.waited), "{entry:?}");
                assert_eq!([entry.longest, entry.p99], [entry.waited; 2]);
                assert_in(&entry.waiters[0], "ask");
                assert_at(&entry.holders[0], "let_go", "kit.rs", LET_GO);
                let entries = profile::report().entries;
                assert_eq!(entries.iter().map(|it| it.acquisitions).sum::<u64>(), 2);
            });
        }
    )*};
}

one_wait! {
    bounded: Mutex<u8>, lock, lock;
    bounded_reader: RwLock<u8>, write, read;
    bounded_writer: RwLock<u8>, read, write;
    bounded_upgradable: RwLock<u8>, upgradable_read, upgradable_read;
    reentrant: bounded_api::ReentrantMutex<u8>, lock, lock;
    recursive: bounded_api::RecursiveRwLock<u8>, write, read;
    ticket: ticket_api::Mutex<u8>, lock, lock;
    fairlock: fairlock_api::Mutex<u8>, lock, lock;
    mcs: queue_api::mcs::Mutex<u8>, lock, lock;
    clh: queue_api::clh::Mutex<u8>, lock, lock;
    biased: biased_api::Mutex<u8>, lock, lock;
    biased_writer: biased_api::RwLock<u8>, read, write;
    read_biased_writer: read_biased::RwLock<u8>, read, write;
    flexible: flexible::Mutex<bounded_api::RawMutex, u8>, lock, lock;
    flexible_reader: flexible::RwLock<bounded_api::RawRwLock, u8>, write, read;
    flexible_writer: flexible::RwLock<bounded_api::RawRwLock, u8>, read, write;
    stand_in_0_12: v12::Mutex<u8>, lock, lock;
    stand_in_0_12_recursive: v12::RwLock<u8>, write, read_recursive;
    stand_in_0_13: v13::Mutex<u8>, lock, lock;
    stand_in_0_13_fair: v13::FairMutex<u8>, lock, lock;
    stand_in_0_13_writer: v13::RwLock<u8>, read, write;
}

#[inline(never)]
fn visit(lock: &Mutex<u8>) {
    *lock.lock() += 1;
    black_box(());
}

const VISIT: u32 = line!() - 4;

#[test]
fn the_holder_is_the_one_that_took_the_time_and_not_the_last() {
    profiled(|| {
        let lock = Mutex::new(0);
        keep_waiting(lock.lock(), || visit(&lock));
        thread::scope(|scope| {
            let guard = lock.lock();
            for _ in 0..3 {
                Waiter::spawn(scope, Waiting::Sleeps, || visit(&lock));
            }
            // Longer than a loaded machine takes to pass the lock from visitor to visitor.
            keep_waiting(guard, || thread::sleep(50 * HOLD));
        });
        let entry = the_wait();
        assert_eq!(entry.waits, 4);
        assert_at(&entry.waiters[0], "visit", "waits.rs", VISIT);
        assert_in(&entry.holders[0], "let_go");
    });
}

#[test]
fn locks_of_both_stand_ins_are_ranked_by_time_and_not_by_count() {
    static OFTEN: v12::Mutex<()> = v12::Mutex::new(());
    static LONG: v13::Mutex<()> = v13::Mutex::new(());

    profiled(|| {
        thread::scope(|scope| {
            let guard = LONG.lock();
            Waiter::spawn(scope, Waiting::Sleeps, || drop(LONG.lock()));
            for _ in 0..3 {
                keep_waiting(OFTEN.lock(), || drop(OFTEN.lock()));
            }
            drop(guard);
        });
        let entries = waited_for();
        let waits: Vec<_> = entries.iter().map(|it| it.waits).collect();
        assert_eq!(waits, [1, 3]);
        if cfg!(target_os = "linux") {
            assert!(entries[0].name.as_ref().unwrap().ends_with("::LONG"));
        }
    });
}

#[test]
fn waits_that_time_out_count_and_one_in_150_is_past_the_percentile() {
    profiled(|| {
        let (lock, short) = (Mutex::new(()), Duration::from_micros(100));
        let _guard = lock.lock();
        let mut lengths = Vec::new();
        for timeout in [short; 149].into_iter().chain([5 * HOLD]) {
            let start = Instant::now();
            assert!(lock.try_lock_for(timeout).is_none());
            lengths.push(start.elapsed());
        }
        lengths.sort();
        let entry = the_wait();
        assert_eq!((entry.waits, entry.acquisitions), (150, 1));
        assert!((4 * HOLD..=lengths[149]).contains(&entry.longest));
        assert!((short / 2..=lengths[148].mul_f64(1.01)).contains(&entry.p99));
    });
}

#[test]
fn sampled_waits_add_up() {
    profiled(|| {
        let lock = Mutex::new(());
        let _guard = lock.lock();
        for _ in 0..200_000 {
            assert!(lock.try_lock_for(Duration::ZERO).is_none());
        }
        assert_near(the_wait().waits as f64, 200_000.0, 0.5);
    });
}

#[test]
fn failed_attempts_shared_reads_and_idle_bumps_are_no_waits() {
    profiled(|| {
        let lock = RwLock::new(());
        let mut guard = lock.read();
        assert!(lock.try_write().is_none());
        lock_tests::threads::elsewhere(|| drop(lock.read()));
        bounded_api::RwLockReadGuard::bump(&mut guard);
        assert!(waited_for().is_empty());
        assert!(profile::report().to_string().contains("No thread waited"));
    });
}

#[test]
fn an_upgrade_waits_for_a_reader() {
    profiled(|| {
        let lock = RwLock::new(());
        let upgrade = || drop(RwLockUpgradableReadGuard::upgrade(lock.upgradable_read()));
        keep_waiting(lock.read(), upgrade);
        let entry = the_wait();
        assert!(entry.waits == 1 && entry.waited >= HOLD);
        assert_in(&entry.holders[0], "let_go");
    });
}

#[test]
fn a_bump_waits_to_get_the_lock_back() {
    profiled(|| {
        let lock = ticket_api::Mutex::new(None);
        thread::scope(|scope| {
            let mut guard = lock.lock();
            Waiter::spawn(scope, Waiting::Sleeps, || {
                let (mut length, start) = (lock.lock(), Instant::now());
                thread::sleep(HOLD);
                *length = Some(start.elapsed());
            });
            ticket_api::MutexGuard::bump(&mut guard);
            let entry = the_wait();
            assert!(entry.waits == 2 && entry.longest >= guard.unwrap());
        });
    });
}

#[test]
fn a_once_is_waited_for() {
    profiled(|| {
        let once = Once::new();
        thread::scope(|scope| {
            once.call_once(|| {
                Waiter::spawn(scope, Waiting::Sleeps, || once.call_once(|| ()));
                thread::sleep(HOLD);
            });
        });
        assert!(the_wait().waited >= HOLD);
    });
}

#[test]
fn a_wrapper_is_not_the_caller() {
    struct LoggedMutex(Mutex<u8>);

    impl LoggedMutex {
        #[inline(never)]
        fn get(&self) -> u8 {
            black_box(*self.0.lock())
        }
    }

    #[inline(never)]
    fn ask(lock: &LoggedMutex) {
        black_box(lock.get());
    }

    profiled(|| {
        let lock = LoggedMutex(Mutex::new(0));
        keep_waiting(lock.0.lock(), || ask(&lock));
        assert_in(&the_wait().waiters[0], "ask");
    });
}

#[test]
fn nothing_is_recorded_before_the_start_or_of_spinning_locks() {
    lock_tests::process::isolated(|| {
        let (lock, spinning) = (Mutex::new(0), ticket_api::spin::Mutex::new(0));
        keep_waiting(lock.lock(), || visit(&lock));
        assert!(profile::report().entries.is_empty());
        keep_waiting(spinning.lock(), || drop(spinning.lock()));
        visit(&lock);
        let entry = the_entry();
        assert_eq!((entry.acquisitions, entry.waits), (1, 0));
    });
}
