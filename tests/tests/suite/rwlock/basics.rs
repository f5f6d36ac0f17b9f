//! Sharing, exclusion and downgrade.

use std::hint::black_box;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use lock_api::{RwLockReadGuard, RwLockWriteGuard};

use super::{Basic, State, assert_state};
use crate::subject::Subject;
use crate::threads::{elsewhere, together};

group!(
    each_guard_shows_in_the_state,
    waiters_do_not_change_the_state,
    hundreds_of_threads_read_at_once,
    writer_sleeps_until_the_last_reader_leaves,
    readers_sleep_until_the_writer_leaves_and_then_share,
    downgrade_lets_no_writer_in,
    downgrade_admits_waiting_readers,
    mapped_guards_keep_their_mode,
    rare_writes_exclude_a_stream_of_reads,
);

pub(crate) fn each_guard_shows_in_the_state<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let (first, second) = (lock.read(), lock.try_read().unwrap());
    assert_state(&lock, State::Shared);
    drop(first);
    assert_state(&lock, State::Shared);
    drop(second);
    assert_state(&lock, State::Free);

    let lock = subject.new_rwlock(());
    let guard = lock.write();
    assert_state(&lock, State::Exclusive);
    let guard = RwLockWriteGuard::downgrade(guard);
    assert_state(&lock, State::Shared);
    drop(guard);
    assert_state(&lock, State::Free);
}

pub(crate) fn waiters_do_not_change_the_state<R: Basic>(subject: &Subject<R>) {
    // This thread may be the lock's owner, so it takes each part in turn.
    let lock = subject.new_rwlock(());
    thread::scope(|scope| {
        let guard = lock.write();
        subject.waiter(scope, || drop(lock.read()));
        assert!(lock.is_locked_exclusive());
        drop(guard);
    });

    let lock = subject.new_rwlock(());
    let written = Barrier::new(2);
    thread::scope(|scope| {
        scope.spawn(|| {
            let _guard = lock.write();
            written.wait();
            let end = Instant::now() + Duration::from_millis(50);
            while Instant::now() < end {
                assert!(lock.is_locked_exclusive());
            }
        });
        written.wait();
        drop(lock.read());
    });
}

pub(crate) fn hundreds_of_threads_read_at_once<R: Basic>(subject: &Subject<R>) {
    const READERS: usize = 300;
    let lock = subject.new_rwlock(());
    let all_inside = Barrier::new(READERS);
    let guard = lock.read();
    together(READERS, |_| {
        let _guard = lock.read();
        all_inside.wait();
    });
    assert_state(&lock, State::Shared);
    drop(guard);
    assert_state(&lock, State::Free);
}

pub(crate) fn writer_sleeps_until_the_last_reader_leaves<R: Basic>(subject: &Subject<R>) {
    for this_thread_leaves_last in [true, false] {
        let lock = subject.new_rwlock(0);
        let in_step = Barrier::new(2);
        thread::scope(|scope| {
            let guard = lock.read();
            let other = scope.spawn(|| {
                let guard = lock.read();
                in_step.wait();
                in_step.wait();
                assert_eq!(*guard, 0);
            });
            in_step.wait();
            let writer = subject.waiter(scope, || *lock.write() = 1);
            let guard = this_thread_leaves_last.then_some(guard);
            writer.probe().wait_until_sound_asleep();
            in_step.wait();
            other.join().unwrap();
            writer.probe().wait_until_blocked(subject.waiting);
            if let Some(guard) = guard {
                assert_eq!(*guard, 0);
                writer.probe().assert_woken_by(|| drop(guard));
            }
        });
        assert_eq!(lock.into_inner(), 1);
    }
}

pub(crate) fn readers_sleep_until_the_writer_leaves_and_then_share<R: Basic>(subject: &Subject<R>) {
    const READERS: usize = 100;
    let lock = subject.new_rwlock("before");
    let all_inside = Barrier::new(READERS);
    thread::scope(|scope| {
        let mut guard = lock.write();
        let readers = [(); READERS].map(|()| {
            subject.waiter(scope, || {
                let guard = lock.read();
                assert_eq!(*guard, "after");
                all_inside.wait();
            })
        });
        readers[0].probe().wait_until_sound_asleep();
        *guard = "after";
    });
    thread::scope(|scope| {
        let guard = lock.write();
        let reader = subject.waiter(scope, || drop(lock.read()));
        reader.probe().wait_until_sound_asleep();
        reader.probe().assert_woken_by(|| drop(guard));
    });
    assert_state(&lock, State::Free);
}

pub(crate) fn downgrade_lets_no_writer_in<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let mut guard = lock.write();
        let writer = subject.waiter(scope, || *lock.write() += 10);
        *guard += 1;
        let guard = RwLockWriteGuard::downgrade(guard);
        writer.probe().wait_until_blocked(subject.waiting);
        assert_eq!(*guard, 1);
    });
    assert_eq!(lock.into_inner(), 11);
}

pub(crate) fn downgrade_admits_waiting_readers<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let mut guard = lock.write();
        let readers = [(); 3].map(|()| subject.waiter(scope, || *lock.read()));
        *guard = 1;
        let _guard = RwLockWriteGuard::downgrade(guard);
        assert_eq!(readers.map(|reader| reader.join()), [1; 3]);
    });
}

pub(crate) fn mapped_guards_keep_their_mode<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock((0, 0));
    let mut field = RwLockWriteGuard::map(lock.write(), |pair| &mut pair.1);
    *field = 7;
    assert_state(&lock, State::Exclusive);
    drop(field);
    let field = RwLockReadGuard::map(lock.read(), |pair| &pair.1);
    assert_state(&lock, State::Shared);
    assert_eq!((*field, elsewhere(|| *lock.read())), (7, (0, 7)));
    drop(field);
    assert_state(&lock, State::Free);
}

/// The load that makes a lock start to favour readers, over and over, with a write to end it.
pub(crate) fn rare_writes_exclude_a_stream_of_reads<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock([0_u32; 16]);
    let end = Instant::now() + Duration::from_millis(250);
    let writes = together(2, |index| {
        let mut rng = fastrand::Rng::with_seed(index as u64);
        let mut writes = 0;
        while writes == 0 || Instant::now() < end {
            for _ in 0..rng.u32(..4000) {
                let guard = lock.read();
                let first = black_box(&*guard)[0];
                assert_eq!(black_box(&*guard)[15], first, "a writer among readers");
            }
            lock.write().iter_mut().for_each(|n| *black_box(n) += 1);
            writes += 1;
        }
        writes
    });
    assert_eq!(lock.into_inner(), [writes.iter().sum::<u32>(); 16]);
}
