//! The two full reader-writer locks, biased and not.

use crate::kit::*;
use biased_api::{Bias, read_biased};
use lock_support::internal::lock_api::{
    RawRwLockUpgradeDowngrade, RawRwLockUpgradeFair, RawRwLockUpgradeTimed,
    RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Writing,
};
use std::rc::Rc;
use std::time::Duration;

/// A lock in some state of bias.
trait Start: 'static {
    type Raw: RawRwLockUpgradeDowngrade
        + RawRwLockUpgradeFair
        + RawRwLockUpgradeTimed<Duration = Duration>;

    /// For the three-thread models that can afford more than one forced switch.
    const PREEMPTIONS: usize = 2;

    fn start() -> Rc<RwLock<Self::Raw>> {
        rwlock()
    }
}

struct Unbiased;
struct BiasedHere;
struct FavouringReaders;

impl Start for Unbiased {
    type Raw = biased_api::RawRwLock;
}

impl Start for BiasedHere {
    type Raw = biased_api::RawRwLock;

    const PREEMPTIONS: usize = 1;

    fn start() -> Rc<RwLock<Self::Raw>> {
        let lock = rwlock();
        assert!(lock.bias_to_current_thread());
        lock
    }
}

impl Start for FavouringReaders {
    type Raw = read_biased::RawRwLock;

    /// In the models, every read through the base earns the bias.
    fn start() -> Rc<RwLock<Self::Raw>> {
        let lock = rwlock();
        read(&lock);
        lock
    }
}

fn reads_race_a_write<S: Start>() {
    model(3, || {
        let lock = S::start();
        let writer = spawn(&lock, write);
        assert!(read(&lock) <= read(&lock));
        writer.join();
        assert_open(&lock, 1);
    });
}

fn writes_race_reads<S: Start>() {
    model(3, || {
        let lock = S::start();
        let reader = spawn(&lock, |lock| assert!(read(lock) <= read(lock)));
        (0..2).for_each(|_| write(&lock));
        reader.join();
        assert_open(&lock, 2);
    });
}

fn two_readers_and_a_writer<S: Start>() {
    model(1, || {
        let lock = S::start();
        let other = spawn(&lock, read);
        let writer = spawn(&lock, |lock| {
            write(lock);
            read(lock)
        });
        assert!(read(&lock) <= 1 && other.join() <= 1);
        assert_eq!(writer.join(), 1);
        assert_open(&lock, 1);
    });
}

fn no_writer_gets_into_an_upgrade_or_a_downgrade<S: Start>() {
    model(2, || {
        let lock = S::start();
        let other = spawn(&lock, |lock| {
            read(lock);
            write(lock);
        });
        let upgradable = lock.upgradable_read();
        let before = upgradable.get();
        let writing = Upgradable::upgrade(upgradable);
        writing.add();
        let reading = Upgradable::downgrade(Writing::downgrade_to_upgradable(writing));
        assert_eq!(reading.get(), before + 1);
        drop(reading);
        other.join();
        assert_open(&lock, 2);
    });
}

fn a_try_upgrade_races_a_reader<S: Start>() {
    model(3, || {
        let lock = S::start();
        let reader = spawn(&lock, |lock| assert!(read(lock) <= read(lock)));
        let upgraded = Upgradable::try_upgrade(lock.upgradable_read())
            .map(|data| data.add())
            .is_ok();
        reader.join();
        assert_open(&lock, usize::from(upgraded));
    });
}

/// The first read is held throughout, so the second gets in only if the writer wakes it.
fn a_writer_that_gives_up_wakes_readers<S: Start>() {
    model(2, || {
        let lock = S::start();
        let held = lock.read();
        let writer = spawn(&lock, |lock| assert!(lock.try_write_for(SOON).is_none()));
        assert_eq!(spawn(&lock, read).join(), 0);
        writer.join();
        drop(held);
        assert_open(&lock, 0);
    });
}

fn an_upgrader_that_gives_up_wakes_readers<S: Start>() {
    model(S::PREEMPTIONS, || {
        let lock = S::start();
        let held = lock.read();
        let upgrader = spawn(&lock, |lock| {
            assert!(Upgradable::try_upgrade_for(lock.upgradable_read(), SOON).is_err());
        });
        assert_eq!(spawn(&lock, read).join(), 0);
        upgrader.join();
        drop(held);
        assert_open(&lock, 0);
    });
}

fn a_fair_release_strands_nobody<S: Start>() {
    model(1, || {
        let lock = S::start();
        let held = lock.write();
        let writer = spawn(&lock, |lock| {
            lock.try_write_for(SOON).map(|data| data.add()).is_some()
        });
        let reader = spawn(&lock, read);
        Writing::unlock_fair(held);
        assert!(reader.join() <= 1);
        assert_open(&lock, usize::from(writer.join()));
    });
}

macro_rules! rwlock_models {
    ($($name:ident $start:ident),*) => {$(
        models!($name, super::$start, [
            reads_race_a_write,
            writes_race_reads,
            two_readers_and_a_writer,
            no_writer_gets_into_an_upgrade_or_a_downgrade,
            a_try_upgrade_races_a_reader,
            a_writer_that_gives_up_wakes_readers,
            an_upgrader_that_gives_up_wakes_readers,
            a_fair_release_strands_nobody,
        ]);
    )*};
}

rwlock_models!(unbiased Unbiased, biased BiasedHere, read_biased_lock FavouringReaders);

/// A slot passes straight from one lock to another, while a writer of the first searches it.
#[test]
fn a_slot_is_reused_for_another_lock() {
    model(3, || {
        let [first, second] = [(); 2].map(|()| FavouringReaders::start());
        let writer = spawn(&first, write);
        assert!(read(&first) <= 1 && read(&second) == 0);
        writer.join();
    });
}

#[test]
fn a_slot_reader_sees_the_write_before_the_bias() {
    model(3, || {
        let lock = FavouringReaders::start();
        let writer = spawn(&lock, |lock| {
            write(lock);
            read(lock)
        });
        assert!(read(&lock) <= writer.join());
    });
}
