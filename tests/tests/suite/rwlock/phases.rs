//! Reads and writes alternate for waiters that are out of patience, which parking_lot does not promise.

use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use lock_api::{RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};
use lock_tests::probe::wait_until;

use super::{Full, State, assert_state};
use crate::subject::Subject;

group!(
    overdue_reader_goes_before_the_next_write,
    overdue_writer_goes_before_later_ones,
    fair_unlock_admits_a_reader_before_a_waiting_writer,
    downgrade_admits_readers_past_a_waiting_writer,
    overdue_waiters_that_gave_up_are_owed_nothing,
);

type GetsIn<R> = fn(&RwLock<R, ()>) -> bool;

/// Lets `wait` run out of patience behind a write, and asserts that a thread which tries `gets_in`
/// after that write can be kept out. The waiter keeps its guard meanwhile.
fn assert_keeps_out<'a, R: Full, W>(
    subject: &Subject<R>,
    lock: &'a RwLock<R, ()>,
    wait: fn(&'a RwLock<R, ()>) -> W,
    gets_in: GetsIn<R>,
) {
    let is_kept_out = || {
        let checked = Barrier::new(2);
        thread::scope(|scope| {
            let guard = lock.write();
            subject.waiter(scope, || {
                let _guard = wait(lock);
                checked.wait();
            });
            thread::sleep(Duration::from_millis(2));
            drop(guard);
            let is_kept_out = !gets_in(lock);
            checked.wait();
            is_kept_out
        })
    };
    // What is kept lapses if the machine holds both threads up. Otherwise the waiter nearly always loses.
    wait_until(|| (0..5).all(|_| is_kept_out()));
    assert_state(lock, State::Free);
}

pub(crate) fn overdue_reader_goes_before_the_next_write<R: Full>(subject: &Subject<R>) {
    let lock = &subject.new_rwlock(());
    assert_keeps_out(subject, lock, RwLock::read, |lock| {
        lock.try_write().is_some()
    });
    assert_keeps_out(subject, lock, RwLock::read, |lock| {
        Upgradable::try_upgrade(lock.upgradable_read()).is_ok()
    });
}

pub(crate) fn overdue_writer_goes_before_later_ones<R: Full>(subject: &Subject<R>) {
    let lock = &subject.new_rwlock(());
    let newcomers: [GetsIn<R>; 2] = [
        |lock| lock.try_upgradable_read().is_some(),
        |lock| lock.try_write().is_some(),
    ];
    for gets_in in newcomers {
        assert_keeps_out(subject, lock, RwLock::write, gets_in);
    }
}

pub(crate) fn fair_unlock_admits_a_reader_before_a_waiting_writer<R: Full>(subject: &Subject<R>) {
    for upgrades in [false, true] {
        let lock = subject.new_rwlock(0);
        thread::scope(|scope| {
            let mut guard = lock.write();
            subject.waiter(scope, || match upgrades {
                true => *Upgradable::upgrade(lock.upgradable_read()) += 1,
                false => *lock.write() += 1,
            });
            let reader = subject.waiter(scope, || *lock.read());
            *guard = 1;
            Write::unlock_fair(guard);
            assert_eq!(reader.join(), 1);
        });
        assert_eq!(lock.into_inner(), 2);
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
