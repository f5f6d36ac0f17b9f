//! What the reader-writer locks outlive: being freed, absent waiters, and the dynamic loader.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::thread::{self, Scope};
use std::time::Duration;

use lock_api::{
    RawRwLockTimed, RawRwLockUpgradeDowngrade, RawRwLockUpgradeFair, RwLock,
    RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write,
};
use lock_tests::loader::beside_a_constructor;
use lock_tests::probe::{Waiting, wait_until};
use lock_tests::process::Forked;
use lock_tests::threads::{current_id, while_suspended};

use crate::freeing::unmap_after_use;
use crate::kit::waiter;

trait Raw:
    RawRwLockUpgradeDowngrade + RawRwLockUpgradeFair + RawRwLockTimed<Duration = Duration> + Sync
{
}
impl<R> Raw for R where
    R: RawRwLockUpgradeDowngrade
        + RawRwLockUpgradeFair
        + RawRwLockTimed<Duration = Duration>
        + Sync
{
}

type Visit<R> = fn(&RwLock<R, ()>);

/// The first user to leave stays on to watch the others go, and unmaps the lock when they have.
fn the_last_user_may_unmap_it<R: Raw>() {
    let new = |users| RwLock::<R, _>::new((users, AtomicUsize::new(0)));
    unmap_after_use(new, |lock, round| {
        // Some rounds are long enough to earn the readers' bias.
        (0..round % 3 * 200).for_each(|_| drop(lock.read()));
        let leave = |(_, gone): &(usize, AtomicUsize)| {
            thread::yield_now();
            gone.fetch_add(1, SeqCst) == 0
        };
        let is_first = match round % 4 {
            0 => leave(&lock.write()),
            1 => leave(&lock.upgradable_read()),
            2 => leave(&Write::downgrade(lock.write())),
            _ => leave(&lock.read()),
        };
        let all_gone = |(users, gone): &(usize, AtomicUsize)| gone.load(SeqCst) == *users;
        // It must look in a mode that excludes the one that they left in.
        let have_left = || match round % 4 {
            0 => all_gone(&lock.read()),
            _ => all_gone(&lock.write()),
        };
        while is_first && !have_left() {
            thread::yield_now();
        }
        is_first
    });
}
on_each!(the_last_user_may_unmap_it: rwlocks);

fn reads<R: Raw>(lock: &RwLock<R, ()>) {
    drop(lock.read());
}

fn writes<R: Raw>(lock: &RwLock<R, ()>) {
    drop(lock.write());
}

/// Each kind of waiter, with each way of coming back to a lock that owes it a turn.
fn waiters_and_comebacks<R: Raw>() -> impl Iterator<Item = (Visit<R>, Visit<R>)> {
    let comebacks: [Visit<R>; _] = [
        reads,
        writes,
        |lock| drop(Upgradable::upgrade(lock.upgradable_read())),
        |lock| wait_until(|| lock.try_read().is_some()),
        |lock| wait_until(|| lock.try_write().is_some()),
        |lock| wait_until(|| Upgradable::try_upgrade(lock.upgradable_read()).is_ok()),
    ];
    let waiters: [Visit<R>; _] = [reads, writes];
    (waiters.into_iter()).flat_map(move |wait| comebacks.map(|come_back| (wait, come_back)))
}

fn others_get_past_a_suspended_waiter<R: Raw>() {
    for (wait, come_back) in waiters_and_comebacks::<R>() {
        writing_before_a_suspended(wait, |lock, held| {
            thread::scope(|scope| {
                let behind = waiter(scope, || wait(lock));
                drop(held);
                come_back(lock);
                // As with parking_lot, it takes a writer's release to wake a writer.
                wait_until(|| {
                    writes(lock);
                    behind.is_finished()
                });
            });
        });
    }
}
on_each!(others_get_past_a_suspended_waiter: rwlocks);

/// Runs `scene` while a thread that has fallen asleep in `wait` is suspended.
fn beside_a_suspended<'scope>(
    scope: &'scope Scope<'scope, '_>,
    wait: impl FnOnce() + Send + 'scope,
    scene: impl FnOnce(),
) {
    let (sender, id) = mpsc::channel();
    let absent = waiter(scope, move || {
        sender.send(current_id()).unwrap();
        wait();
    });
    absent.probe().wait_until_sound_asleep();
    while_suspended(id.recv().unwrap(), scene);
}

/// Runs `scene` on a new lock and its write guard, behind which a thread is suspended in `wait`.
fn writing_before_a_suspended<R: Raw, T>(
    wait: Visit<R>,
    scene: impl FnOnce(&RwLock<R, ()>, Write<'_, R, ()>) -> T,
) -> T {
    let (lock, mut outcome) = (RwLock::new(()), None);
    thread::scope(|scope| {
        let held = lock.write();
        beside_a_suspended(scope, || wait(&lock), || outcome = Some(scene(&lock, held)));
    });
    outcome.unwrap()
}

/// Runs `scene` on a free lock that has promised a turn to a reader that is suspended.
fn owing_a_reader<R: Raw, T>(scene: impl FnOnce(&RwLock<R, ()>) -> T) -> T {
    writing_before_a_suspended(reads, |lock, held| {
        drop(Write::downgrade(held));
        scene(lock)
    })
}

fn an_unlock_wakes_readers_behind_a_suspended_one<R: Raw>() {
    writing_before_a_suspended::<R, _>(reads, |lock, held| {
        thread::scope(|scope| {
            let next = waiter(scope, || reads(lock));
            next.probe().wait_until_sound_asleep();
            next.probe().assert_woken_by(|| drop(held));
        });
    });
}
on_each!(an_unlock_wakes_readers_behind_a_suspended_one: rwlocks);

fn a_writer_that_gives_up_leaves_nothing_behind<R: Raw>() {
    for _ in 0..10 {
        let lock = &RwLock::<R, _>::new(());
        thread::scope(|scope| {
            let _held = lock.read();
            let writer = waiter(scope, || {
                lock.try_write_for(Duration::from_millis(10)).is_none()
            });
            (0..4).for_each(|_| drop(scope.spawn(|| reads(lock))));
            wait_until(|| writer.is_finished());
        });
        assert!(!lock.is_locked() && lock.try_write().is_some());
    }
}
on_each!(a_writer_that_gives_up_leaves_nothing_behind: rwlocks);

/// A read that began with a pass has ended, with or without a writer at the gate by then.
fn a_former_reader_does_not_pass_a_writer<R: Raw>() {
    for wait in [reads, writes, |lock| drop(lock.upgradable_read())] as [Visit<R>; 3] {
        let lock = &RwLock::<R, _>::new(());
        thread::scope(|scope| {
            let held = lock.write();
            waiter(scope, || wait(lock));
            let held = Write::downgrade(held);
            drop((lock.try_read(), held));
        });
        thread::scope(|scope| {
            let (finish, finished) = mpsc::channel::<()>();
            waiter(scope, move || {
                let _held = lock.read();
                finished.recv().unwrap_err();
            });
            waiter(scope, || writes(lock))
                .probe()
                .wait_until_sound_asleep();
            assert!(lock.try_read().is_none());
            drop(finish);
        });
    }
}
on_each!(a_former_reader_does_not_pass_a_writer: rwlocks);

fn a_promise_lapses_for_a_thread_that_polls_several_locks<R: Raw>() {
    let other = RwLock::<R, _>::new(());
    let _held = other.write();
    let poll = |lock: &RwLock<R, ()>| lock.try_write_for(Duration::from_millis(2)).is_some();
    owing_a_reader(|lock| wait_until(|| poll(&other) || poll(lock)));
}
on_each!(a_promise_lapses_for_a_thread_that_polls_several_locks: rwlocks);

/// Adapters and the profiler begin a `write` with an attempt, so not even that may pass.
fn a_fair_unlock_keeps_writers_out_for_a_reader_that_is_late<R: Raw>() {
    writing_before_a_suspended::<R, _>(reads, |lock, held| {
        Write::unlock_fair(held);
        for _ in 0..5 {
            assert!(lock.try_write_for(Duration::from_millis(1)).is_none());
            assert!(lock.is_locked() && lock.try_write().is_none());
        }
    });
}
on_each!(a_fair_unlock_keeps_writers_out_for_a_reader_that_is_late: rwlocks);

fn a_turn_among_upgradable_readers_keeps_only_their_kind_out<R: Raw>() {
    let lock = RwLock::<R, _>::new(());
    thread::scope(|scope| {
        let held = lock.upgradable_read();
        beside_a_suspended(
            scope,
            || drop(lock.upgradable_read()),
            || {
                Upgradable::unlock_fair(held);
                assert!(lock.try_read().is_some());
                assert!(lock.try_upgradable_read().is_none() && lock.try_write().is_none());
            },
        );
    });
}
on_each!(a_turn_among_upgradable_readers_keeps_only_their_kind_out: rwlocks);

fn the_readers_turn_lapses_while_upgradable_readers_take_turns<R: Raw>() {
    let has_written = AtomicBool::new(false);
    let poll = |lock: &RwLock<R, ()>| {
        while !has_written.load(SeqCst) {
            let held = lock.upgradable_read();
            thread::sleep(Duration::from_millis(2));
            has_written.fetch_or(Upgradable::try_upgrade(held).is_ok(), SeqCst);
        }
    };
    owing_a_reader(|lock| {
        thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(|| poll(lock)))))
    });
}
on_each!(the_readers_turn_lapses_while_upgradable_readers_take_turns: rwlocks);

fn a_forked_child_gets_past_the_parents_waiters<R: Raw>() {
    for (wait, come_back) in waiters_and_comebacks::<R>() {
        let lock = RwLock::new(());
        thread::scope(|scope| {
            let held = lock.write();
            for absent in [(); 2].map(|()| waiter(scope, || wait(&lock))) {
                absent.probe().wait_until_sound_asleep();
            }
            let in_child = || {
                drop(held);
                come_back(&lock);
                wait_until(|| {
                    writes(&lock);
                    !lock.is_locked()
                });
            };
            // SAFETY: The child only uses the lock, whose waiters are asleep.
            unsafe { Forked::run(in_child) }.join();
        });
    }
}
on_each!(a_forked_child_gets_past_the_parents_waiters: rwlocks);

/// The constructor reads, so that `newcomer` has a part of the lock by the time it must first sleep.
fn rewrite_beside<R: Raw>(newcomer: Visit<R>) {
    let lock = RwLock::new(());
    beside_a_constructor(
        Waiting::Sleeps,
        || newcomer(&lock),
        |start| {
            let held = lock.read();
            start();
            drop(held);
            writes(&lock);
        },
    );
}

fn a_constructor_writes_beside_a_first_write<R: Raw>() {
    rewrite_beside::<R>(writes);
}
on_each!(a_constructor_writes_beside_a_first_write: rwlocks);

fn a_constructor_writes_beside_first_reads<R: Raw>() {
    let lock = RwLock::<R, _>::new(());
    beside_a_constructor(
        Waiting::Sleeps,
        || (0..10_000).for_each(|_| reads(&lock)),
        |start| {
            let held = lock.write();
            start();
            Write::unlock_fair(held);
            (0..100).for_each(|_| writes(&lock));
        },
    );
}
on_each!(a_constructor_writes_beside_first_reads: rwlocks);
