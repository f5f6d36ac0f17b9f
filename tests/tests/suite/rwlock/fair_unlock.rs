//! A fair unlock, from any mode, serves a waiter before the releaser can come back.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use lock_api::{
    RwLock, RwLockReadGuard as Read, RwLockUpgradableReadGuard as Upgradable,
    RwLockWriteGuard as Write,
};

use super::{Full, State, assert_state};
use crate::subject::Subject;

group!(
    bump_keeps_the_mode_without_waiters,
    reader_gives_way_to_a_writer,
    upgradable_reader_gives_way_to_a_writer,
    upgradable_reader_gives_way_to_another,
    writer_gives_way_to_a_reader,
);

/// Takes the lock with `hold`, queues a thread in `wait`, and asserts that it has been served by
/// the time this thread holds the lock again, after a fair unlock and after a bump.
fn assert_gives_way<'a, R: Full, G, W>(
    subject: &Subject<R>,
    lock: &'a RwLock<R, ()>,
    hold: fn(&'a RwLock<R, ()>) -> G,
    wait: fn(&'a RwLock<R, ()>) -> W,
    unlock_fair: fn(G),
    bump: fn(&mut G),
) {
    for bumps in [false, true, false, true] {
        let served = AtomicBool::new(false);
        thread::scope(|scope| {
            let mut guard = hold(lock);
            subject.waiter(scope, || {
                let _guard = wait(lock);
                served.store(true, SeqCst);
            });
            if bumps {
                bump(&mut guard);
            } else {
                unlock_fair(guard);
                guard = hold(lock);
            }
            assert!(served.load(SeqCst), "the releaser overtook the waiter");
            drop(guard);
        });
    }
    assert_state(lock, State::Free);
}

pub(crate) fn bump_keeps_the_mode_without_waiters<R: Full>(subject: &Subject<R>) {
    let locks = [(); 3].map(|()| subject.new_rwlock(()));
    let mut guards = (
        locks[0].read(),
        locks[1].upgradable_read(),
        locks[2].write(),
    );
    Read::bump(&mut guards.0);
    Upgradable::bump(&mut guards.1);
    Write::bump(&mut guards.2);
    assert_state(&locks[0], State::Shared);
    assert!(locks[1].try_upgradable_read().is_none());
    assert_state(&locks[2], State::Exclusive);
    Read::unlock_fair(guards.0);
    Upgradable::unlock_fair(guards.1);
    Write::unlock_fair(guards.2);
    for lock in &locks {
        assert_state(lock, State::Free);
    }
}

pub(crate) fn reader_gives_way_to_a_writer<R: Full>(subject: &Subject<R>) {
    let lock = &subject.new_rwlock(());
    let (hold, wait) = (RwLock::read, RwLock::write);
    assert_gives_way(subject, lock, hold, wait, Read::unlock_fair, Read::bump);
}

pub(crate) fn upgradable_reader_gives_way_to_a_writer<R: Full>(subject: &Subject<R>) {
    let lock = &subject.new_rwlock(());
    let (hold, wait) = (RwLock::upgradable_read, RwLock::write);
    let (unlock_fair, bump) = (Upgradable::unlock_fair, Upgradable::bump);
    assert_gives_way(subject, lock, hold, wait, unlock_fair, bump);
}

pub(crate) fn upgradable_reader_gives_way_to_another<R: Full>(subject: &Subject<R>) {
    let lock = &subject.new_rwlock(());
    let (hold, wait) = (RwLock::upgradable_read, RwLock::upgradable_read);
    let (unlock_fair, bump) = (Upgradable::unlock_fair, Upgradable::bump);
    assert_gives_way(subject, lock, hold, wait, unlock_fair, bump);
}

pub(crate) fn writer_gives_way_to_a_reader<R: Full>(subject: &Subject<R>) {
    let lock = &subject.new_rwlock(());
    let (hold, wait) = (RwLock::write, RwLock::read);
    assert_gives_way(subject, lock, hold, wait, Write::unlock_fair, Write::bump);
}
