//! Reads and writes alternate for waiters that are out of patience, which parking_lot does not promise.
//!
//! A turn lapses if its waiters are slow to run, so these tests look at one only with `try_` methods,
//! or begin it with a fair unlock.

use std::sync::{Barrier, Mutex};
use std::thread;

use lock_api::{RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};

use super::{Full, State, assert_state};
use crate::subject::Subject;

group!(
    overdue_reader_goes_before_the_next_write,
    overdue_writer_goes_before_every_newcomer,
    turn_admits_only_the_readers_that_waited,
    downgrade_admits_readers_past_a_waiting_writer,
    overdue_waiters_that_gave_up_are_owed_nothing,
);

type GetsIn<R> = fn(&RwLock<R, ()>) -> bool;

/// Lets `wait` run out of patience behind a write, which `unlock_and_check` ends. The waiter
/// keeps its guard until that has returned.
fn after_overdue<'a, R: Full, W>(
    subject: &Subject<R>,
    lock: &'a RwLock<R, ()>,
    wait: fn(&'a RwLock<R, ()>) -> W,
    unlock_and_check: impl FnOnce(Write<'a, R, ()>),
) {
    let checked = Barrier::new(2);
    thread::scope(|scope| {
        let guard = lock.write();
        let waiter = subject.waiter(scope, || {
            let _guard = wait(lock);
            checked.wait();
        });
        waiter.probe().wait_until_sound_asleep();
        unlock_and_check(guard);
        checked.wait();
    });
    assert_state(lock, State::Free);
}

pub(crate) fn overdue_reader_goes_before_the_next_write<R: Full>(subject: &Subject<R>) {
    let lock = &subject.new_rwlock(());
    after_overdue(subject, lock, RwLock::read, |guard| {
        drop(guard);
        // In this order, since a refusal ends a turn that has stood still for long.
        assert!(lock.is_locked() && lock.try_write().is_none());
        assert!(lock.try_read().is_some());
    });
    after_overdue(subject, lock, RwLock::read, |guard| {
        drop(guard);
        assert!(Upgradable::try_upgrade(lock.try_upgradable_read().unwrap()).is_err());
    });
}

pub(crate) fn overdue_writer_goes_before_every_newcomer<R: Full>(subject: &Subject<R>) {
    let lock = &subject.new_rwlock(());
    let newcomers: [GetsIn<R>; 3] = [
        |lock| lock.try_read().is_some(),
        |lock| lock.try_upgradable_read().is_some(),
        |lock| lock.try_write().is_some(),
    ];
    for gets_in in newcomers {
        after_overdue(subject, lock, RwLock::write, |guard| {
            drop(guard);
            assert!(!gets_in(lock));
        });
    }
}

pub(crate) fn turn_admits_only_the_readers_that_waited<R: Full>(subject: &Subject<R>) {
    for upgrades in [false, true] {
        let lock = subject.new_rwlock(0);
        let (all_inside, seen) = (Barrier::new(4), Mutex::new(Vec::new()));
        thread::scope(|scope| {
            let mut guard = lock.write();
            let writer = subject.waiter(scope, || match upgrades {
                true => *Upgradable::upgrade(lock.upgradable_read()) += 1,
                false => *lock.write() += 1,
            });
            for _ in 0..3 {
                subject.waiter(scope, || {
                    let guard = lock.read();
                    seen.lock().unwrap().push(*guard);
                    all_inside.wait();
                    all_inside.wait();
                });
            }
            *guard = 1;
            Write::unlock_fair(guard);
            all_inside.wait();
            writer.probe().wait_until_sound_asleep();
            let late = subject.waiter(scope, || *lock.read());
            all_inside.wait();
            assert_eq!(late.join(), 2);
        });
        assert_eq!(seen.into_inner().unwrap(), [1; 3]);
    }
}

pub(crate) fn downgrade_admits_readers_past_a_waiting_writer<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let mut guard = lock.write();
        subject.waiter(scope, || *lock.write() = 2);
        let readers = [(); 5].map(|()| subject.waiter(scope, || *lock.read()));
        *guard = 1;
        let _guard = Write::downgrade(guard);
        assert_eq!(readers.map(|reader| reader.join()), [1; 5]);
    });
    assert_eq!(lock.into_inner(), 2);
}

pub(crate) fn overdue_waiters_that_gave_up_are_owed_nothing<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let timeout = 2 * crate::threads::SHORT;
    let guard = lock.write();
    thread::scope(|scope| {
        scope.spawn(|| assert!(lock.try_read_for(timeout).is_none()));
        scope.spawn(|| assert!(lock.try_write_for(timeout).is_none()));
    });
    Write::unlock_fair(guard);
    assert_state(&lock, State::Free);
}
