//! The operations that the stress and soak tests mix on a reader-writer lock, by contract.

use lock_api::{
    RwLock, RwLockReadGuard as Read, RwLockUpgradableReadGuard as Upgradable,
    RwLockWriteGuard as Write,
};

use super::{Basic, Full, State, assert_state};
use crate::subject::Subject;
use crate::workload::{Ledger, Mix, Turn};

pub(crate) type RwLockMix<R> = Mix<RwLock<R, Ledger>>;

pub(crate) fn basic_rwlock<R: Basic>(subject: &Subject<R>) -> RwLockMix<R> {
    let lock = subject.new_rwlock(Ledger::default());
    let finish = |lock: RwLock<R, Ledger>| {
        assert_state(&lock, State::Free);
        lock.into_inner()
    };
    Mix::new(lock, subject.waiting, finish)
        // SAFETY: Favouring a lock releases no acquisition but its own.
        .favouring(subject, |lock| unsafe { lock.raw() })
        .with(|lock, turn| {
            for _ in 0..turn.rng.u32(1..8) {
                turn.read(&lock.read());
            }
        })
        .with(|lock, turn| {
            if let Some(outer) = lock.try_read() {
                assert!(lock.is_locked() && lock.try_write().is_none());
                let _inner = lock.try_read();
                turn.read(&outer);
            }
        })
        .with(|lock, turn| {
            let mut guard = lock.write();
            let count = turn.write(&mut guard);
            assert_eq!(turn.read(&Write::downgrade(guard)), count);
        })
        .with(|lock, turn| {
            if let Some(mut guard) = lock.try_write() {
                assert!(lock.is_locked() && lock.try_read().is_none());
                turn.write(&mut guard);
            }
        })
}

pub(crate) fn full_rwlock<R: Full>(subject: &Subject<R>) -> RwLockMix<R> {
    basic_rwlock(subject)
        .with(|lock, turn| {
            if let Some(mut guard) = lock.try_read_for(turn.timeout()) {
                turn.read(&guard);
                Read::bump(&mut guard);
                turn.read(&guard);
                Read::unlock_fair(guard);
            }
        })
        .with(|lock, turn| {
            if let Some(mut guard) = lock.try_write_for(turn.timeout()) {
                Write::bump(&mut guard);
                turn.write(&mut guard);
                Write::unlock_fair(guard);
            }
        })
        .with(|lock, turn| {
            let guard = match turn.rng.u32(..3) {
                0 => Some(lock.upgradable_read()),
                1 => lock.try_upgradable_read(),
                _ => lock.try_upgradable_read_for(turn.timeout()),
            };
            if let Some(guard) = guard {
                upgrade_and_release(guard, turn);
            }
        })
}

fn upgrade_and_release<R: Full>(mut guard: Upgradable<'_, R, Ledger>, turn: &mut Turn<'_>) {
    if turn.rng.bool() {
        Upgradable::bump(&mut guard);
    }
    let mut count = turn.read(&guard);
    let upgraded = match turn.rng.u32(..3) {
        0 => Ok(Upgradable::upgrade(guard)),
        1 => Upgradable::try_upgrade(guard),
        _ => Upgradable::try_upgrade_for(guard, turn.timeout()),
    };
    let guard = upgraded.map_or_else(
        |refused| refused,
        |mut guard| {
            count += 1;
            assert_eq!(turn.write(&mut guard), count, "a writer got in");
            Write::downgrade_to_upgradable(guard)
        },
    );
    assert_eq!(turn.read(&guard), count, "a writer got in");
    match turn.rng.u32(..3) {
        0 => assert_eq!(turn.read(&Upgradable::downgrade(guard)), count),
        1 => Upgradable::unlock_fair(guard),
        _ => drop(guard),
    }
}
