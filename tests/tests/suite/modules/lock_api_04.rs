//! With `lock_api_04`, the same raw locks work through the traits of lock_api 0.4.

use std::thread;
use std::time::{Duration, Instant};

use generic_once_cell::OnceCell;
use lock_api_04::{
    Mutex, MutexGuard, RawMutex, RawMutexFair, RawMutexTimed, RawRwLockUpgradeDowngrade,
    RawRwLockUpgradeFair, RawRwLockUpgradeTimed, RwLock, RwLockReadGuard as Read,
    RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write,
};
use lock_tests::probe::{Waiter, Waiting};

use crate::threads::{LONG, assert_times_out, elsewhere, together};

pub(super) fn serves_a_crate_built_on_0_4<R: RawMutex + Send + Sync>() {
    let cell = OnceCell::<R, usize>::new();
    let runs = Mutex::<R, _>::new(0);
    let winners = together(3, |index| {
        *cell.get_or_init(|| {
            *runs.lock() += 1;
            thread::sleep(Duration::from_millis(5));
            index
        })
    });
    assert_eq!(winners, [winners[0]; 3]);
    assert!(!runs.is_locked());
    let guard = runs.try_lock().unwrap();
    assert!(runs.is_locked() && elsewhere(|| runs.try_lock().is_none()));
    assert_eq!(*guard, 1);
}

pub(super) fn unlocks_fairly_through_0_4<R: RawMutexFair + Sync>() {
    let served = Mutex::<R, _>::new(0);
    thread::scope(|scope| {
        let mut guard = served.lock();
        Waiter::spawn(scope, Waiting::Spins, || *served.lock() += 1);
        MutexGuard::bump(&mut guard);
        assert_eq!(*guard, 1);
        Waiter::spawn(scope, Waiting::Spins, || *served.lock() += 1);
        MutexGuard::unlock_fair(guard);
        assert_eq!(*served.lock(), 2);
    });
}

pub(super) fn times_out_through_0_4<R>()
where
    R: RawMutexTimed<Duration = Duration, Instant = Instant>,
{
    let mutex = Mutex::<R, _>::new(());
    let guard = mutex.try_lock_for(LONG).unwrap();
    assert_times_out(|timeout, _| mutex.try_lock_for(timeout).is_some());
    assert_times_out(|_, deadline| mutex.try_lock_until(deadline).is_some());
    drop(guard);
    assert!(mutex.try_lock_until(Instant::now()).is_some());
}

pub(super) fn changes_mode_through_0_4<R>()
where
    R: RawRwLockUpgradeDowngrade + RawRwLockUpgradeFair + Sync,
    R: RawRwLockUpgradeTimed<Duration = Duration, Instant = Instant>,
{
    let lock = RwLock::<R, _>::new(());
    // Which of a reader, an upgradable reader and a writer another thread could become.
    let admits = || {
        elsewhere(|| {
            let read = lock.try_read().is_some();
            let upgradable = lock.try_upgradable_read().is_some();
            [read, upgradable, lock.try_write().is_some()]
        })
    };
    // A long run of reads, which biases a lock.
    let warm_up = || (0..100_000).for_each(|_| drop(lock.read()));

    warm_up();
    let (reader, guard) = (lock.read(), lock.upgradable_read());
    assert_eq!(admits(), [true, false, false]);
    let guard = Upgradable::try_upgrade(guard).unwrap_err();
    let guard = Upgradable::try_upgrade_for(guard, Duration::ZERO).unwrap_err();
    Read::unlock_fair(reader);
    let mut guard = Upgradable::upgrade(guard);
    Write::bump(&mut guard);
    assert!(lock.is_locked_exclusive());
    assert_times_out(|timeout, _| lock.try_read_for(timeout).is_some());
    assert_times_out(|_, deadline| lock.try_upgradable_read_until(deadline).is_some());
    let guard = Write::downgrade_to_upgradable(guard);
    assert_eq!(admits(), [true, false, false]);
    let guard = Upgradable::downgrade(guard);
    assert_eq!(admits(), [true, true, false]);
    assert_times_out(|timeout, _| lock.try_write_for(timeout).is_some());
    drop(guard);

    warm_up();
    let guard = lock.write();
    assert_eq!(admits(), [false; 3]);
    drop(Write::downgrade(guard));
    assert!(!lock.is_locked());
    assert_eq!(admits(), [true; 3]);
}
