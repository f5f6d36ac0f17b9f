//! A barging lock carries on without a waiter that is suspended, or was left behind by a `fork`.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use lock_api::{Mutex, MutexGuard};
use lock_tests::probe::wait_until;
use lock_tests::process::Forked;
use lock_tests::threads::{current_id, while_suspended};

use crate::kit::{Sleeping, heavy_waiter, waiter};

/// Runs `scene` with the guard of a lock whose first waiter, light and then heavy, is suspended.
fn with_a_suspended_waiter<R: Sleeping>(scene: fn(MutexGuard<'_, R, ()>)) {
    for is_heavy in [false, true] {
        let (lock, id) = (Mutex::<R, _>::new(()), std::sync::OnceLock::new());
        let visit = || {
            id.get_or_init(current_id);
            drop(lock.lock());
        };
        thread::scope(|scope| {
            let held = lock.lock();
            match is_heavy {
                true => heavy_waiter(scope, visit).wait_until_sound_asleep(),
                false => waiter(scope, visit).probe().wait_until_sound_asleep(),
            }
            while_suspended(*id.wait(), || scene(held));
        });
    }
}

fn relock<R: Sleeping>(held: MutexGuard<'_, R, ()>) {
    let lock = MutexGuard::mutex(&held);
    drop(held);
    // The watchdog would not outlast a lapse for each.
    (0..100_000).for_each(|_| drop(lock.lock()));
}

fn poll<R: Sleeping>(held: MutexGuard<'_, R, ()>) {
    let lock = MutexGuard::mutex(&held);
    drop(held);
    wait_until(|| lock.try_lock().is_some());
}

/// As with parking_lot, it takes another user of the lock to wake those behind the absent one.
fn queue_behind<R: Sleeping>(held: MutexGuard<'_, R, ()>) {
    let lock = MutexGuard::mutex(&held);
    thread::scope(|scope| {
        let waiters = [(); 2].map(|()| waiter(scope, || drop(lock.lock())));
        drop(held);
        wait_until(|| {
            drop(lock.lock());
            waiters.iter().all(|waiter| waiter.is_finished())
        });
    });
}

fn others_get_past_a_suspended_waiter<R: Sleeping>() {
    [relock::<R>, poll, queue_behind]
        .into_iter()
        .for_each(with_a_suspended_waiter);
}
on_each!(others_get_past_a_suspended_waiter: barging, patient);

/// Locks meet only inside `parking_lot_core`, so other locks' sleepers hide no absence.
fn sleepers_of_other_locks_change_nothing<R: Sleeping>() {
    let others = [(); 100].map(|()| Mutex::<R, _>::new(()));
    thread::scope(|scope| {
        let _held = others.each_ref().map(Mutex::lock);
        for other in &others {
            waiter(scope, || drop(other.lock()));
        }
        with_a_suspended_waiter(relock::<R>);
    });
}
on_each!(sleepers_of_other_locks_change_nothing: barging);

/// Waiters that lose their places as the process is stopped and continued leave nothing behind.
#[test]
fn stops_under_load_have_no_lasting_effect() {
    lock_tests::process::isolated(|| {
        let (lock, is_over) = (bounded_api::Mutex::new(()), AtomicBool::new(false));
        let process = std::process::id();
        let stop = format!("kill -STOP {process}; sleep 0.015; kill -CONT {process}; sleep 0.002");
        thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| {
                    while !is_over.load(Relaxed) {
                        drop(lock.lock())
                    }
                });
            }
            let stops = Command::new("sh")
                .args(["-c", &[stop.as_str(); 20].join(";")])
                .status();
            is_over.store(true, Relaxed);
            assert!(stops.unwrap().success());
        });
        (0..10).for_each(|_| drop(lock.lock()));
        // SAFETY: The lock is four bytes of atomics.
        let word = unsafe { std::mem::transmute::<bounded_api::Mutex<()>, u32>(lock) };
        assert_eq!(word, 0);
    });
}

fn a_forked_child_gets_past_the_parents_waiters<R: Sleeping>() {
    for scene in [relock::<R>, poll] {
        for waiters in [1, 3] {
            let lock = Mutex::<R, _>::new(());
            thread::scope(|scope| {
                let held = lock.lock();
                let waiters =
                    Vec::from_iter((0..waiters).map(|_| waiter(scope, || drop(lock.lock()))));
                // One that forks in mid-look would leave `parking_lot_core` locked.
                waiters
                    .iter()
                    .for_each(|it| it.probe().wait_until_sound_asleep());
                // SAFETY: The child only uses the lock, whose waiters are asleep.
                unsafe { Forked::run(|| scene(held)) }.join();
            });
        }
    }
}
on_each!(a_forked_child_gets_past_the_parents_waiters: barging, patient);
