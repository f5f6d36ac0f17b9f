//! Timed reads and upgrades, and timed writes against readers.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use lock_api::{RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write};
use lock_tests::heap::assert_flat;

use super::{Full, State, assert_state};
use crate::subject::Subject;
use crate::threads::{
    LONG, SHORT, assert_times_out, elsewhere, while_held_elsewhere, with_enough_time,
};

group!(
    any_timeout_succeeds_when_nothing_is_in_the_way,
    readers_time_out_behind_a_writer,
    writers_time_out_behind_a_reader,
    upgrade_times_out_and_stays_upgradable,
    timed_readers_get_their_turn_on_a_lock_that_is_never_free,
    timed_writers_get_their_turn_when_the_reader_leaves,
    writer_that_gives_up_wakes_the_readers_it_held_back,
    upgrader_that_gives_up_wakes_the_readers_it_held_back,
    memory_stays_flat_over_many_timeouts,
);

pub(crate) fn any_timeout_succeeds_when_nothing_is_in_the_way<R: Full>(subject: &Subject<R>) {
    let past = Instant::now();
    let lock = subject.new_rwlock(());
    for timeout in [Duration::ZERO, SHORT, Duration::MAX] {
        let reader = lock.try_read_for(timeout).unwrap();
        let guard = lock.try_upgradable_read_for(timeout).unwrap();
        drop(reader);
        assert!(Upgradable::try_upgrade_for(guard, timeout).is_ok());
    }
    let reader = lock.try_read_until(past).unwrap();
    let guard = lock.try_upgradable_read_until(past).unwrap();
    drop(reader);
    assert!(Upgradable::try_upgrade_until(guard, past).is_ok());
}

pub(crate) fn readers_time_out_behind_a_writer<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let attempt = || {
        assert!(lock.try_read_for(Duration::ZERO).is_none());
        assert_times_out(|timeout, _| lock.try_read_for(timeout).is_some());
        assert_times_out(|_, deadline| lock.try_read_until(deadline).is_some());
        assert_times_out(|timeout, _| lock.try_upgradable_read_for(timeout).is_some());
        assert_times_out(|_, deadline| lock.try_upgradable_read_until(deadline).is_some());
    };
    let guard = lock.write();
    attempt();
    elsewhere(attempt);
    assert_state(&lock, State::Exclusive);
    drop(guard);
    assert_state(&lock, State::Free);
}

pub(crate) fn writers_time_out_behind_a_reader<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let attempt = || {
        assert_times_out(|timeout, _| lock.try_write_for(timeout).is_some());
        assert_times_out(|_, deadline| lock.try_write_until(deadline).is_some());
        assert!(lock.try_write_for(Duration::ZERO).is_none());
    };
    let guard = lock.read();
    attempt();
    elsewhere(attempt);
    assert_state(&lock, State::Shared);
    drop(guard);
    assert_state(&lock, State::Free);
}

pub(crate) fn upgrade_times_out_and_stays_upgradable<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let mut guard = lock.upgradable_read();
    let mut attempt = || {
        assert_times_out(|timeout, _| guard.try_with_upgraded_for(timeout, |()| ()).is_some());
        assert_times_out(|_, deadline| guard.try_with_upgraded_until(deadline, |()| ()).is_some());
    };
    let own_reader = lock.read();
    attempt();
    drop(own_reader);
    while_held_elsewhere(|| lock.read(), attempt);
    assert!(elsewhere(|| lock.try_upgradable_read().is_none()));
    assert_state(&lock, State::Shared);
    let _writer = Upgradable::upgrade(guard);
    assert_state(&lock, State::Exclusive);
}

pub(crate) fn timed_readers_get_their_turn_on_a_lock_that_is_never_free<R: Full>(
    subject: &Subject<R>,
) {
    for timeout in [LONG, Duration::MAX] {
        let lock = subject.new_rwlock(0);
        thread::scope(|scope| {
            let mut guard = lock.write();
            let reader = subject.waiter(scope, || *lock.try_read_for(timeout).unwrap());
            Write::bump(&mut guard);
            *guard = 1;
            let upgradable =
                subject.waiter(scope, || *lock.try_upgradable_read_for(timeout).unwrap());
            Write::bump(&mut guard);
            *guard = 2;
            drop(guard);
            assert_eq!((reader.join(), upgradable.join()), (0, 1));
        });
    }
}

pub(crate) fn timed_writers_get_their_turn_when_the_reader_leaves<R: Full>(subject: &Subject<R>) {
    for (timeout, upgrades) in [(LONG, true), (Duration::MAX, true), (Duration::MAX, false)] {
        let lock = subject.new_rwlock(0);
        thread::scope(|scope| {
            let _guard = lock.read();
            subject.waiter(scope, || match upgrades {
                true => *Upgradable::try_upgrade_for(lock.upgradable_read(), timeout).unwrap() = 1,
                false => *lock.try_write_for(timeout).unwrap() = 1,
            });
            assert_state(&lock, State::Draining);
        });
        assert_eq!(lock.into_inner(), 1);
    }
}

/// Queues readers behind `give_up`, which tries to write until a deadline and must fail. They have
/// to get in while both this thread's read guard and whatever `give_up` kept are still held.
fn assert_wakes_readers<R: Full>(
    subject: &Subject<R>,
    give_up: impl Fn(&RwLock<R, ()>, Instant) -> Option<Upgradable<'_, R, ()>> + Sync,
) {
    with_enough_time(|deadline| {
        let lock = subject.new_rwlock(());
        let readers_done = Barrier::new(2);
        let _guard = lock.read();
        let in_time = thread::scope(|scope| {
            subject.waiter(scope, || {
                let _kept = give_up(&lock, deadline);
                readers_done.wait();
            });
            let readers = [(); 2].map(|()| subject.waiter(scope, || drop(lock.read())));
            let in_time = Instant::now() < deadline;
            readers.into_iter().for_each(|reader| reader.join());
            readers_done.wait();
            in_time
        });
        assert_state(&lock, State::Shared);
        in_time
    });
}

pub(crate) fn writer_that_gives_up_wakes_the_readers_it_held_back<R: Full>(subject: &Subject<R>) {
    assert_wakes_readers(subject, |lock, deadline| {
        assert!(lock.try_write_until(deadline).is_none());
        None
    });
}

pub(crate) fn upgrader_that_gives_up_wakes_the_readers_it_held_back<R: Full>(subject: &Subject<R>) {
    assert_wakes_readers(subject, |lock, deadline| {
        Some(Upgradable::try_upgrade_until(lock.upgradable_read(), deadline).unwrap_err())
    });
}

pub(crate) fn memory_stays_flat_over_many_timeouts<R: Full>(subject: &Subject<R>) {
    let timeout = Duration::from_micros(20);
    let (read, written) = (subject.new_rwlock(()), subject.new_rwlock(()));
    let _guards = (read.read(), written.write());
    elsewhere(|| {
        assert_flat(20, || {
            assert!(written.try_read_for(timeout).is_none());
            assert!(written.try_upgradable_read_for(timeout).is_none());
            assert!(read.try_write_for(timeout).is_none());
            assert!(Upgradable::try_upgrade_for(read.upgradable_read(), timeout).is_err());
        });
    });
}
