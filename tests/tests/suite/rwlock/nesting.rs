//! A thread that reads may read again, whatever writers do.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use lock_api::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};

use super::{Full, State, assert_state};
use crate::subject::Subject;

group!(
    nested_read_behind_a_writer_that_comes_straight_back,
    read_after_a_downgrade_with_a_writer_waiting,
    nested_read_behind_a_writer_that_waits_for_the_first,
    failed_attempts_to_write_turn_no_reader_away,
);

pub(crate) fn nested_read_behind_a_writer_that_comes_straight_back<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let guard = lock.write();
        subject.waiter(scope, || assert_eq!(*lock.read(), *lock.read()));
        drop(guard);
        *lock.write() = 1;
    });
    assert_state(&lock, State::Free);
}

pub(crate) fn read_after_a_downgrade_with_a_writer_waiting<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let guard = lock.write();
        subject.waiter(scope, || *lock.write() = 1);
        let guard = Write::downgrade(guard);
        assert_eq!((*guard, *lock.read()), (0, 0));
    });
    assert_eq!(lock.into_inner(), 1);
}

pub(crate) fn nested_read_behind_a_writer_that_waits_for_the_first<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let guard = lock.read();
        subject.waiter(scope, || *lock.write() = 1);
        assert_state(&lock, State::Draining);
        assert_eq!((*guard, *lock.read()), (0, 0));
    });
    assert_eq!(lock.into_inner(), 1);
}

pub(crate) fn failed_attempts_to_write_turn_no_reader_away<R: Full>(subject: &Subject<R>) {
    let (lock, is_over) = (subject.new_rwlock(()), AtomicBool::new(false));
    let refusals = thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(SeqCst) {
                drop(lock.try_write());
                drop(lock.try_upgradable_read().map(Upgradable::try_upgrade));
            }
        });
        let is_refused = |_: &u32| (lock.read(), lock.try_read()).1.is_none();
        let refusals = (0..20_000).filter(is_refused).count();
        is_over.store(true, SeqCst);
        refusals
    });
    assert_eq!(refusals, 0);
}
