//! Reader-writer locks.

use crate::kit::{assert_deadlocks, assert_no_deadlock, block, each, hold, leak};
use biased_api::{RecursiveRwLock, read_biased};
use bounded_api::Mutex;
use lock_api::{RawRwLockDowngrade, RawRwLockUpgradeDowngrade, RawRwLockUpgradeTimed};
use lock_api::{RwLock, RwLockUpgradableReadGuard, RwLockWriteGuard};
use lock_tests::{probe::wait_until, process::isolated};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{mem, thread};

const HOUR: Duration = Duration::from_secs(3600);

trait Raw: RawRwLockDowngrade + Send + Sync + 'static {}
impl<R: RawRwLockDowngrade + Send + Sync + 'static> Raw for R {}

trait Full: Raw + RawRwLockUpgradeDowngrade + RawRwLockUpgradeTimed<Duration = Duration> {}
impl<R: Raw + RawRwLockUpgradeDowngrade + RawRwLockUpgradeTimed<Duration = Duration>> Full for R {}

fn locks<R: Raw>() -> (&'static RwLock<R, ()>, &'static Mutex<()>) {
    (leak(RwLock::new(())), leak(Mutex::new(())))
}

fn a_writer_waits_for_each_reader<R: Raw>() {
    let (lock, mutex) = locks::<R>();
    // Enough reads to earn any bias.
    let read = || (0..20_000).map(|_| lock.read()).last();
    let reader = hold(read, |_read| drop(mutex.lock()));
    let _innocent = lock.read();
    let writer = hold(|| mutex.lock(), |_mutex| drop(lock.write()));
    assert_deadlocks(&[&[reader.go(), writer.go()]]);
}

fn a_reader_waits_for_the_writer<R: Raw>() {
    let (lock, mutex) = locks::<R>();
    let writer = hold(|| lock.write(), |_write| drop(mutex.lock()));
    let reader = hold(|| mutex.lock(), |_mutex| drop(lock.read()));
    assert_deadlocks(&[&[reader.go(), writer.go()]]);
}

fn a_downgraded_writer_is_a_reader<R: Raw>() {
    let (lock, _) = locks::<R>();
    let thread = block(|| {
        let _read = RwLockWriteGuard::downgrade(lock.write());
        drop(lock.read());
        drop(lock.write());
    });
    assert_deadlocks(&[&[thread]]);
}

fn a_second_read_behind_a_waiting_writer_is_no_deadlock<R: Raw>() {
    let (lock, _) = locks::<R>();
    let is_in = leak(AtomicBool::new(false));
    let read_again = |_read| {
        drop(lock.read());
        is_in.store(true, Relaxed);
    };
    let reader = hold(|| lock.read(), read_again);
    block(|| drop(lock.write()));
    wait_until(|| lock.try_read().is_none());
    reader.go();
    assert_no_deadlock();
    wait_until(|| is_in.load(Relaxed));
}

fn a_forgotten_read_does_not_count_against_the_next_lock_there<R: Raw>() {
    let (send, receive) = std::sync::mpsc::channel();
    let forget = move || {
        let place = Box::leak(Box::new(RwLock::<R, ()>::new(())));
        mem::forget(place.read());
        *place = RwLock::new(());
        let lock: &'static RwLock<R, ()> = place;
        send.send(lock).unwrap();
        lock
    };
    let writer = hold(forget, |lock| drop(lock.write()));
    let _read = receive.recv().unwrap().read();
    writer.go();
    assert_no_deadlock();
}

fn locking_in_one_order_is_never_reported<R: Raw>() {
    let (locks, stop) = ([(); 3].map(|()| locks::<R>().0), AtomicBool::new(false));
    thread::scope(|scope| {
        for seed in 0..6 {
            let (mut random, stop) = (fastrand::Rng::with_seed(seed), &stop);
            scope.spawn(move || {
                while !stop.load(Relaxed) {
                    let _guards = locks.map(|lock| match random.u8(..4) {
                        0 => (None, None),
                        1 => (None, Some(lock.write())),
                        _ => (Some(lock.read()), None),
                    });
                    thread::sleep(Duration::from_micros(random.u64(..100)));
                }
            });
        }
        let end = Instant::now() + Duration::from_millis(200);
        while Instant::now() < end {
            assert_no_deadlock();
            thread::yield_now();
        }
        stop.store(true, Relaxed);
    });
}

each! {
    [
        a_writer_waits_for_each_reader,
        a_reader_waits_for_the_writer,
        a_downgraded_writer_is_a_reader,
        a_second_read_behind_a_waiting_writer_is_no_deadlock,
        a_forgotten_read_does_not_count_against_the_next_lock_there,
        locking_in_one_order_is_never_reported,
    ] on
    bounded: bounded_api::RawRwLock,
    biased: biased_api::RawRwLock,
    for_readers: biased_api::read_biased::RawRwLock,
    flexible: biased_api::flexible::RawRwLock<biased_api::read_biased::RawRwLock>,
}

fn an_upgrade_waits_for_reads_but_not_for_its_own_hold<R: Full>() {
    let (lock, _) = locks::<R>();
    let reader = hold(|| lock.read(), |_read| drop(lock.upgradable_read()));
    let upgrader = block(|| drop(RwLockUpgradableReadGuard::upgrade(lock.upgradable_read())));
    assert_no_deadlock();
    assert_deadlocks(&[&[reader.go(), upgrader]]);
}

fn an_upgraded_hold_bars_readers<R: Full>() {
    let (lock, _) = locks::<R>();
    let thread = block(|| {
        let write = RwLockUpgradableReadGuard::upgrade(lock.upgradable_read());
        let upgradable = RwLockWriteGuard::downgrade_to_upgradable(write);
        drop(lock.read());
        let _write = RwLockUpgradableReadGuard::upgrade(upgradable);
        drop(lock.read());
    });
    assert_deadlocks(&[&[thread]]);
}

fn an_upgradable_read_waits_for_a_writer_that_waits_for_its_read<R: Full>() {
    let (lock, _) = locks::<R>();
    let reader = hold(|| lock.read(), |_read| drop(lock.upgradable_read()));
    let writer = block(|| drop(lock.write()));
    wait_until(|| lock.try_read().is_none());
    assert_deadlocks(&[&[reader.go(), writer]]);
}

fn a_reader_behind_a_timed_writer_is_no_deadlock<R: Full>() {
    let (lock, _) = locks::<R>();
    let reader = hold(|| lock.read(), |_read| drop(lock.read()));
    block(|| drop(lock.try_write_for(HOUR)));
    block(|| drop(lock.write()));
    reader.go();
    assert_no_deadlock();
}

fn waiting_for_a_running_upgradable_reader_is_no_deadlock<R: Full>() {
    let (lock, _) = locks::<R>();
    let _running = lock.upgradable_read();
    let reader = hold(|| lock.read(), |_read| drop(lock.upgradable_read()));
    block(|| drop(lock.write()));
    reader.go();
    assert_no_deadlock();
}

mod full {
    use super::*;

    each! {
        [
            an_upgrade_waits_for_reads_but_not_for_its_own_hold,
            an_upgraded_hold_bars_readers,
            an_upgradable_read_waits_for_a_writer_that_waits_for_its_read,
            a_reader_behind_a_timed_writer_is_no_deadlock,
            waiting_for_a_running_upgradable_reader_is_no_deadlock,
        ] on
        bounded: bounded_api::RawRwLock,
        biased: biased_api::RawRwLock,
        for_readers: biased_api::read_biased::RawRwLock,
    }
}

#[test]
fn a_recursive_read_passes_the_writer_and_still_counts_as_a_hold() {
    isolated(|| {
        let (lock, mutex) = (leak(RecursiveRwLock::new(())), leak(Mutex::new(())));
        let reader = hold(
            || lock.read(),
            |first| drop((lock.read(), drop(first), mutex.lock())),
        );
        let writer = hold(|| mutex.lock(), |_mutex| drop(lock.write())).go();
        assert_deadlocks(&[&[reader.go(), writer]]);
    });
}

/// The N-thread lock of a flexible lock, whose readers take their time after they are let in.
struct Dawdling(read_biased::RawRwLock);

static IS_IN: AtomicBool = AtomicBool::new(false);
static MAY_RETURN: AtomicBool = AtomicBool::new(false);

// SAFETY: Every hold is the inner lock's.
unsafe impl lock_api::RawRwLock for Dawdling {
    const INIT: Self = Self(lock_api::RawRwLock::INIT);

    type SharedGuard = lock_api::GuardNoSend;
    type ExclusiveGuard = lock_api::GuardNoSend;

    fn lock_shared(&self) -> Self::SharedGuard {
        let guard = self.0.lock_shared();
        IS_IN.store(true, Relaxed);
        wait_until(|| MAY_RETURN.load(Relaxed));
        guard
    }

    fn try_lock_shared(&self) -> Option<Self::SharedGuard> {
        self.0.try_lock_shared()
    }

    unsafe fn unlock_shared(&self, guard: Self::SharedGuard) {
        // SAFETY: The caller's promise is the same.
        unsafe { self.0.unlock_shared(guard) }
    }

    fn lock_exclusive(&self) -> Self::ExclusiveGuard {
        self.0.lock_exclusive()
    }

    fn try_lock_exclusive(&self) -> Option<Self::ExclusiveGuard> {
        self.0.try_lock_exclusive()
    }

    unsafe fn unlock_exclusive(&self, guard: Self::ExclusiveGuard) {
        // SAFETY: The caller's promise is the same.
        unsafe { self.0.unlock_exclusive(guard) }
    }

    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }

    fn is_locked_exclusive(&self) -> bool {
        self.0.is_locked_exclusive()
    }
}

#[test]
fn a_reader_that_is_in_but_has_not_run_yet_is_no_deadlock() {
    isolated(|| {
        let lock = leak(biased_api::flexible::RwLock::<Dawdling, ()>::new(()));
        let mutex = leak(Mutex::new(()));
        let write = lock.write();
        hold(|| mutex.lock(), |_mutex| drop(lock.read())).go();
        drop(write);
        wait_until(|| IS_IN.load(Relaxed));
        let read = || std::iter::repeat_with(|| lock.try_read()).flatten().next();
        hold(read, |_read| drop(mutex.lock())).go();
        let writer = thread::spawn(|| drop(lock.write()));
        wait_until(|| lock.try_read().is_none());
        assert_no_deadlock();
        MAY_RETURN.store(true, Relaxed);
        writer.join().unwrap();
    });
}
