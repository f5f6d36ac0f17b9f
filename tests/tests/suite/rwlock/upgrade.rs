//! Upgradable reads, and the changes of mode to and from them.

use std::{mem, thread};

use lock_api::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};
use lock_tests::process::expect_panic;

use super::{Full, State, assert_state};
use crate::subject::Subject;
use crate::threads::{elsewhere, while_held_elsewhere};

group!(
    upgradable_reader_shares_with_readers_only,
    try_upgrade_needs_every_other_reader_gone,
    upgrade_sleeps_until_readers_leave_and_stops_new_ones,
    no_writer_gets_in_between_changes_of_mode,
    downgrades_admit_those_who_can_now_share,
    forgotten_upgradable_reader_holds_the_lock_through_a_move,
    panic_while_upgraded_frees_the_lock,
);

pub(crate) fn upgradable_reader_shares_with_readers_only<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let guard = lock.upgradable_read();
    assert!(lock.try_upgradable_read().is_none());
    assert_state(&lock, State::Shared);
    assert!(elsewhere(|| lock.try_upgradable_read().is_none()));
    let _reader = Upgradable::downgrade(guard);
    assert!(elsewhere(|| lock.try_upgradable_read().is_some()));
    assert_state(&lock, State::Shared);
}

pub(crate) fn try_upgrade_needs_every_other_reader_gone<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let own_reader = lock.read();
    let guard = Upgradable::try_upgrade(lock.upgradable_read()).unwrap_err();
    drop(own_reader);
    let guard = while_held_elsewhere(
        || lock.read(),
        || Upgradable::try_upgrade(guard).unwrap_err(),
    );
    assert_state(&lock, State::Shared);
    let _writer = Upgradable::try_upgrade(guard).unwrap();
    assert_state(&lock, State::Exclusive);
}

pub(crate) fn upgrade_sleeps_until_readers_leave_and_stops_new_ones<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let guard = lock.read();
        let upgrader = subject.waiter(scope, || *Upgradable::upgrade(lock.upgradable_read()) = 1);
        upgrader.probe().wait_until_sound_asleep();
        assert_state(&lock, State::Draining);
        let reader = subject.waiter(scope, || *lock.read());
        assert_eq!(*guard, 0);
        drop(guard);
        assert_eq!(reader.join(), 1);
    });
}

pub(crate) fn no_writer_gets_in_between_changes_of_mode<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let guard = lock.upgradable_read();
        let writer = subject.waiter(scope, || *lock.write() = 1);
        let unchanged = |value: &u32| {
            writer.probe().wait_until_blocked(subject.waiting);
            assert_eq!(*value, 0);
        };
        let guard = Upgradable::upgrade(guard);
        unchanged(&guard);
        let mut guard = Write::downgrade_to_upgradable(guard);
        unchanged(&guard);
        guard.with_upgraded(|value| unchanged(value));
        unchanged(&Upgradable::downgrade(guard));
    });
    assert_eq!(lock.into_inner(), 1);
}

pub(crate) fn downgrades_admit_those_who_can_now_share<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let mut guard = lock.write();
        let upgradable = subject.waiter(scope, || *lock.upgradable_read());
        let reader = subject.waiter(scope, || *lock.read());
        *guard = 1;
        let guard = Write::downgrade_to_upgradable(guard);
        assert_eq!(reader.join(), 1);
        assert!(!upgradable.is_finished());
        let _guard = Upgradable::downgrade(guard);
        assert_eq!(upgradable.join(), 1);
    });
}

pub(crate) fn forgotten_upgradable_reader_holds_the_lock_through_a_move<R: Full>(
    subject: &Subject<R>,
) {
    let mut place = subject.new_rwlock(());
    mem::forget(place.upgradable_read());
    let moved = mem::replace(&mut place, subject.new_rwlock(()));
    assert!(moved.try_upgradable_read().is_none());
    assert_state(&moved, State::Shared);
    assert_state(&place, State::Free);
}

pub(crate) fn panic_while_upgraded_frees_the_lock<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    expect_panic(|| {
        lock.upgradable_read()
            .with_upgraded(|()| panic!("while upgraded"))
    });
    assert_state(&lock, State::Free);
    assert!(lock.try_upgradable_read().is_some());
}
