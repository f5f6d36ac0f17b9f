//! 0.12 with `deadlock_detection` and `biased`, beside 0.13 with `send_guard`.

use impls::impls;
use lock_tests::probe::{Waiter, Waiting::Sleeps, wait_until};
use lock_tests::process::isolated;
use std::{mem::needs_drop, sync::mpsc, thread};
use v12::deadlock::check_deadlock;

#[test]
fn each_version_keeps_its_own_features() {
    assert!(impls!(v12::MutexGuard<'static, ()>: !Send));
    assert!(impls!(v12::RwLockReadGuard<'static, ()>: !Send));
    assert!(impls!(v13::MutexGuard<'static, ()>: Send));
    assert!(impls!(v13::RecursiveRwLockReadGuard<'static, ()>: Send));
    assert!(needs_drop::<v12::Mutex<()>>() && needs_drop::<v12::RwLock<()>>());
    assert!(!needs_drop::<(v13::Mutex<()>, v13::RwLock<()>)>());
}

#[test]
fn deadlocks_of_0_12_are_found() {
    isolated(|| {
        let (mutex, fair, rwlock) =
            <(v12::Mutex<()>, v12::FairMutex<()>, v12::RwLock<()>)>::default();
        let once = v12::Once::new();
        let threads = [
            thread::spawn(move || drop((mutex.lock(), mutex.lock()))),
            thread::spawn(move || drop((fair.lock(), fair.lock()))),
            thread::spawn(move || drop((rwlock.read_recursive(), rwlock.write()))),
            thread::spawn(move || once.call_once(|| once.wait())),
        ];
        let mut found = Vec::new();
        wait_until(|| {
            found.extend(check_deadlock().iter().flatten().map(|it| it.thread_id()));
            found.len() >= threads.len()
        });
        assert!(threads.iter().all(|it| found.contains(&it.thread().id())));
    });
}

#[test]
fn a_sent_guard_of_0_13_is_no_deadlock() {
    isolated(|| {
        let (mutex, rwlock) = (v13::Mutex::new(()), v13::RwLock::new(()));
        let ((send_lock, locks), (send_read, reads)) = (mpsc::channel(), mpsc::channel());
        thread::scope(|scope| {
            Waiter::spawn(scope, Sleeps, || {
                send_lock.send(mutex.lock()).unwrap();
                drop(mutex.lock());
            });
            Waiter::spawn(scope, Sleeps, || {
                send_read.send(rwlock.read()).unwrap();
                drop(rwlock.write());
            });
            let _guards = (locks.recv(), reads.recv());
            assert!(check_deadlock().is_empty());
        });
    });
}
