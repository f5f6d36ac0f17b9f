//! The locks in a sandbox that refuses to let a thread sleep for a set time.

use std::time::Duration;
use std::{env, thread};

use lock_api::{Mutex, RawRwLockUpgrade, RwLock, RwLockUpgradableReadGuard};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

use crate::kit::{Sleeping, waiter};

/// It binds only the calling thread.
fn refuse_timed_sleeps() {
    let rules = [libc::SYS_clock_nanosleep, libc::SYS_nanosleep].map(|call| (call, Vec::new()));
    let refusal = SeccompAction::Errno(libc::EPERM as u32);
    let arch = env::consts::ARCH.try_into().unwrap();
    let filter = SeccompFilter::new(rules.into(), SeccompAction::Allow, refusal, arch).unwrap();
    seccompiler::apply_filter(&BpfProgram::try_from(filter).unwrap()).unwrap();
}

fn an_upgrade_waits<R: RawRwLockUpgrade + Sync + Send>() {
    let lock = RwLock::<R, _>::new(false);
    thread::scope(|scope| {
        let _held = lock.read();
        waiter(scope, || {
            refuse_timed_sleeps();
            *RwLockUpgradableReadGuard::upgrade(lock.upgradable_read()) = true;
        });
        thread::sleep(Duration::from_millis(20));
    });
    assert!(lock.into_inner());
}
on_each!(an_upgrade_waits: rwlocks);

fn more_threads_than_cores_share_a_mutex<R: Sleeping>() {
    let count = Mutex::<R, _>::new(0);
    let add = || {
        refuse_timed_sleeps();
        (0..1000).for_each(|_| *count.lock() += 1);
    };
    thread::scope(|scope| {
        let _held = count.lock();
        (0..8).for_each(|_| _ = waiter(scope, add));
    });
    assert_eq!(count.into_inner(), 8000);
}
on_each!(more_threads_than_cores_share_a_mutex: first_come, fairlock, barging);
