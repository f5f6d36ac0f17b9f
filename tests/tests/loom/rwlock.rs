//! The two biased reader-writer locks, and the plain one under them.

use crate::kit::*;
use biased_api::{Bias, read_biased};
use bounded_api as plain;
use lock_support::internal::lock_api::{
    RawRwLockUpgradeDowngrade, RawRwLockUpgradeFair, RawRwLockUpgradeTimed,
    RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Writing,
};
use lock_support::internal::pass_time;
use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

/// A lock in some state of bias.
trait Start: 'static {
    type Raw: RawRwLockUpgradeDowngrade
        + RawRwLockUpgradeFair
        + RawRwLockUpgradeTimed<Duration = Duration>;

    /// For the models that only the plain lock can afford to explore deeply.
    const PREEMPTIONS: usize = 1;

    fn start() -> Rc<RwLock<Self::Raw>> {
        rwlock()
    }
}

struct Plain;
struct BiasedHere;
struct FavouringReaders;

impl Start for Plain {
    type Raw = plain::RawRwLock;

    const PREEMPTIONS: usize = 2;
}

impl Start for BiasedHere {
    type Raw = biased_api::RawRwLock;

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
    model(2, || {
        let lock = S::start();
        let writer = spawn(&lock, write);
        assert!(read(&lock) <= read(&lock));
        writer.join();
        assert_open(&lock, 1);
    });
}

fn writes_race_reads<S: Start>() {
    model(S::PREEMPTIONS, || {
        let lock = S::start();
        let reader = spawn(&lock, read);
        (0..2).for_each(|_| write(&lock));
        assert!(reader.join() <= 2);
        assert_open(&lock, 2);
    });
}

#[test]
fn two_readers_and_a_writer() {
    model(1, || {
        let lock = Plain::start();
        let other = spawn(&lock, read);
        let writer = spawn(&lock, write);
        assert!(read(&lock) <= 1 && other.join() <= 1);
        writer.join();
        assert_open(&lock, 1);
    });
}

fn nobody_gets_into_an_upgrade_and_no_writer_into_a_downgrade<S: Start>() {
    for writes in [false, true] {
        model(S::PREEMPTIONS, move || {
            let lock = S::start();
            let other = spawn(&lock, move |lock| match writes {
                true => write(lock),
                false => assert!(read(lock) <= 1),
            });
            let upgradable = lock.upgradable_read();
            let before = upgradable.get();
            let writing = Upgradable::upgrade(upgradable);
            writing.add();
            let reading = Upgradable::downgrade(Writing::downgrade_to_upgradable(writing));
            assert_eq!(reading.get(), before + 1);
            drop(reading);
            other.join();
            assert_open(&lock, 1 + usize::from(writes));
        });
    }
}

fn a_try_upgrade_races_a_reader<S: Start>() {
    model(S::PREEMPTIONS, || {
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
    model(1, || {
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
    model(1, || {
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
            nobody_gets_into_an_upgrade_and_no_writer_into_a_downgrade,
            a_try_upgrade_races_a_reader,
            a_writer_that_gives_up_wakes_readers,
            an_upgrader_that_gives_up_wakes_readers,
            a_fair_release_strands_nobody,
        ]);
    )*};
}

rwlock_models!(plain_lock Plain, biased BiasedHere, read_biased_lock FavouringReaders);
// With slots this one takes too long.
models!(plain_twice, super::Plain, [writes_race_reads]);
models!(biased_twice, super::BiasedHere, [writes_race_reads]);

/// Has two threads run `waiters` behind a write, which `unlock` then ends.
fn two_wait_behind_a_write(
    preemptions: usize,
    unlock: fn(Writing<'_, plain::RawRwLock, Data>),
    waiters: [fn(&RwLock<plain::RawRwLock>) -> usize; 2],
) {
    // Letting both fall asleep first is too costly together with forced switches.
    for (preemptions, fall_asleep) in [(preemptions, false), (0, true)] {
        model(preemptions, move || {
            let lock = Plain::start();
            let held = lock.write();
            let waiters = waiters.map(|waiter| spawn(&lock, waiter));
            if fall_asleep {
                loom::thread::yield_now();
            }
            held.add();
            unlock(held);
            let added: usize = waiters.map(Thread::join).iter().sum();
            assert_open(&lock, 1 + added);
        });
    }
}

// These return how many they added.

fn reads(lock: &RwLock<plain::RawRwLock>) -> usize {
    assert_ne!(read(lock), 0);
    0
}

fn writes(lock: &RwLock<plain::RawRwLock>) -> usize {
    write(lock);
    1
}

fn writes_or_gives_up(lock: &RwLock<plain::RawRwLock>) -> usize {
    lock.try_write_for(SOON)
        .map(|data| data.add())
        .iter()
        .count()
}

fn reads_upgradably_and_downgrades(lock: &RwLock<plain::RawRwLock>) -> usize {
    assert_ne!(Upgradable::downgrade(lock.upgradable_read()).get(), 0);
    0
}

macro_rules! pairs_of_waiters {
    ($($name:ident: $first:ident $second:ident $preemptions:literal;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn are_woken_by_an_unlock() {
                two_wait_behind_a_write($preemptions, |held| drop(held), [$first, $second]);
            }

            #[test]
            fn are_woken_by_a_fair_unlock() {
                two_wait_behind_a_write($preemptions, |held| Writing::unlock_fair(held), [$first, $second]);
            }
        }
    )*};
}

pairs_of_waiters! {
    two_readers: reads reads 0;
    two_writers: writes writes 1;
    a_reader_and_a_writer: reads writes 1;
    a_timed_writer_and_another: writes_or_gives_up writes 1;
    an_upgradable_reader_and_a_reader: reads_upgradably_and_downgrades reads 1;
}

/// The releaser comes straight back, and has to be woken when the turn is over.
#[test]
fn a_writer_waits_out_the_turn_that_it_promised() {
    for waiter in [reads, writes] {
        model(1, move || {
            let lock = Plain::start();
            let mut held = lock.write();
            held.add();
            let waiter = spawn(&lock, waiter);
            loom::thread::yield_now();
            Writing::bump(&mut held);
            held.add();
            drop(held);
            assert_open(&lock, 2 + waiter.join());
        });
    }
}

/// A promise that nobody takes up would leave the next writer to a timer, which never fires here.
#[test]
fn a_fair_unlock_promises_nothing_to_a_reader_that_has_given_up() {
    model(3, || {
        let lock = Plain::start();
        let held = lock.write();
        let reader = spawn(&lock, |lock| drop(lock.try_read_for(SOON)));
        Writing::unlock_fair(held);
        reader.join();
        write(&lock);
        assert_open(&lock, 1);
    });
}

#[test]
fn a_downgrade_wakes_readers_and_keeps_writers_out() {
    model(2, || {
        let lock = Plain::start();
        let held = lock.write();
        let reader = spawn(&lock, reads);
        held.add();
        let held = Writing::downgrade_to_upgradable(held);
        reader.join();
        let writer = spawn(&lock, writes);
        assert_eq!(Upgradable::downgrade(held).get(), 1);
        assert_open(&lock, 1 + writer.join());
    });
}

/// A hold's own `try_read` cannot fail, however another thread tries to write.
fn a_failed_try_turns_no_reader_away<S: Start>() {
    model(2, || {
        let lock = S::start();
        let writer = spawn(&lock, |lock| {
            drop(lock.try_write());
            drop(lock.try_upgradable_read().map(Upgradable::try_upgrade));
        });
        let held = lock.read();
        assert!(lock.try_read().is_some());
        drop(held);
        writer.join();
        assert_open(&lock, 0);
    });
}
models!(
    plain_tries,
    super::Plain,
    [a_failed_try_turns_no_reader_away]
);
models!(
    read_biased_tries,
    super::FavouringReaders,
    [a_failed_try_turns_no_reader_away]
);

/// The reader's second read may find the gate closed, and then needs the closer's timer.
#[test]
fn a_closer_that_is_stuck_lets_a_nested_read_in() {
    model(1, || {
        let lock = Plain::start();
        let outer = lock.read();
        let writer = spawn(&lock, write);
        let inner = spawn(&lock, read);
        // This thread stands in for the clock. A closer's timer grows fourfold each time.
        for seconds in [1, 4] {
            loom::thread::yield_now();
            pass_time(Duration::from_secs(seconds));
        }
        loom::thread::yield_now();
        drop(outer);
        assert!(inner.join() <= 1);
        writer.join();
        assert_open(&lock, 1);
    });
}

/// The first reader comes in by a turn, and then waits for one that the closer keeps out.
#[test]
fn a_closer_that_has_granted_a_turn_is_stuck_sooner() {
    model(0, || {
        let lock = Plain::start();
        let mut held = lock.write();
        let (same, has_read) = (Rc::clone(&lock), Rc::new(Cell::new(false)));
        let reader = spawn(&has_read, move |has_read| {
            let _outer = same.read();
            let inner = spawn(&same, read);
            // This thread stands in for the clock, and stops it well short of a second.
            for _ in 0..2 {
                loom::thread::yield_now();
                pass_time(Duration::from_millis(200));
            }
            inner.join();
            has_read.set(true);
        });
        loom::thread::yield_now();
        Writing::bump(&mut held);
        assert!(has_read.get());
        drop(held);
        reader.join();
    });
}

/// The writer comes straight back, so the reader may be let in through a closed gate.
#[test]
fn a_reader_that_has_passed_a_closer_passes_it_again() {
    model(2, || {
        let lock = Plain::start();
        let held = lock.write();
        let reader = spawn(&lock, |lock| {
            let outer = lock.read();
            // It fails only for a closer that has come since the first read.
            if let Some(inner) = lock.try_read() {
                assert_eq!(inner.get(), outer.get());
            }
        });
        loom::thread::yield_now();
        drop(held);
        write(&lock);
        reader.join();
        assert_open(&lock, 1);
    });
}

/// Time passes while a reader that has been given a turn is on its way.
#[test]
fn a_turn_lapses_for_a_writer_that_comes_back() {
    model(2, || {
        let lock = Plain::start();
        let held = lock.write();
        let reader = spawn(&lock, read);
        loom::thread::yield_now();
        drop(held);
        let writer = spawn(&lock, write);
        pass_time(Duration::from_millis(1));
        assert!(reader.join() <= 1);
        writer.join();
        assert_open(&lock, 1);
    });
}

/// The writer closes the gate on a turn, and its timer or its deadline comes before the reader.
#[test]
fn a_closer_sits_out_a_turn() {
    for writer in [writes, writes_or_gives_up] {
        model(1, move || {
            let lock = Plain::start();
            let held = lock.write();
            let reader = spawn(&lock, read);
            loom::thread::yield_now();
            drop(held);
            let clock = spawn(&lock, |_| pass_time(Duration::from_millis(1)));
            let added = writer(&lock);
            clock.join();
            assert!(reader.join() <= added);
            assert_open(&lock, added);
        });
    }
}

/// Loom fails this if the writer touches the lock after the change that lets the reader in.
#[test]
fn the_last_user_frees_it() {
    model(2, || {
        let lock = Box::into_raw(Box::new(RwLock::<plain::RawRwLock>::default()));
        // SAFETY: It stays until the reader has seen the write.
        let held = unsafe { (*lock).write() };
        let reader = loom::thread::spawn(move || {
            // SAFETY: It came from a box, and the writer has released it.
            unsafe {
                assert_eq!(read(&*lock), 1);
                drop(Box::from_raw(lock));
            }
        });
        held.add();
        drop(held);
        reader.join().unwrap();
    });
}

fn a_nested_read_passes_a_writer<R: RawRwLockUpgradeFair + 'static>() {
    model(2, || {
        let lock = rwlock::<R>();
        read(&lock);
        let writer = spawn(&lock, write);
        let outer = lock.read();
        assert_eq!(read(&lock), outer.get());
        drop(outer);
        writer.join();
        assert_open(&lock, 1);
    });
}

models!(
    recursive_plain,
    super::plain::RawRwLockRecursive,
    [a_nested_read_passes_a_writer]
);
models!(
    recursive_read_biased,
    super::read_biased::RawRwLockRecursive,
    [a_nested_read_passes_a_writer]
);

/// The second reader finds the lock's own slot taken, and publishes a table as a writer searches.
#[test]
fn a_writer_finds_a_reader_in_a_new_table() {
    model(1, || {
        let lock = FavouringReaders::start();
        let held = lock.read();
        let reader = spawn(&lock, read);
        let writer = spawn(&lock, write);
        drop(held);
        assert!(reader.join() <= 1);
        writer.join();
    });
}

#[test]
fn a_slot_reader_sees_the_write_before_the_bias() {
    model(1, || {
        let lock = FavouringReaders::start();
        let writer = spawn(&lock, |lock| {
            write(lock);
            read(lock)
        });
        assert!(read(&lock) <= writer.join());
    });
}
