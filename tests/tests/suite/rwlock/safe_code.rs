//! Odd things that safe code may do with read guards.

use std::sync::Arc;
use std::{mem, thread};

use lock_tests::process::expect_panic;

use super::{Basic, State, assert_state};
use crate::mutex::safe_code::release_in_any_order;
use crate::subject::Subject;
use crate::threads::{contend_in_destructor, elsewhere, spawn_with_destructor};

group!(
    forgotten_reader_holds_the_lock_through_a_move,
    new_lock_at_the_address_of_a_forgotten_one_is_free,
    forgotten_reader_outlives_its_thread,
    forgotten_readers_never_add_up_to_free,
    one_thread_holds_thousands_of_guards_on_one_lock,
    thousands_of_locks_are_read_at_once_and_released_in_any_order,
    reads_in_a_thread_local_destructor,
    waits_to_read_in_a_thread_local_destructor,
    panicking_reader_releases_the_lock_to_a_writer,
);

pub(crate) fn forgotten_reader_holds_the_lock_through_a_move<R: Basic>(subject: &Subject<R>) {
    let boxed = Box::new(subject.new_rwlock(1));
    mem::forget(boxed.read());
    let moved = *{ boxed };
    assert_state(&moved, State::Shared);
    assert_eq!(elsewhere(move || moved.into_inner()), 1);
}

pub(crate) fn new_lock_at_the_address_of_a_forgotten_one_is_free<R: Basic>(subject: &Subject<R>) {
    let mut place = subject.new_rwlock(());
    for _ in 0..20 {
        mem::forget(place.read());
        let old = mem::replace(&mut place, subject.new_rwlock(()));
        assert_state(&place, State::Free);
        assert_state(&old, State::Shared);

        place = subject.new_rwlock(());
        mem::forget(place.read());
        place = subject.new_rwlock(());
        assert_state(&place, State::Free);
        place = subject.new_rwlock(());
    }
}

pub(crate) fn forgotten_reader_outlives_its_thread<R: Basic>(subject: &Subject<R>) {
    let lock = elsewhere(|| {
        let lock = subject.new_rwlock(());
        mem::forget(lock.read());
        lock
    });
    // Each of these threads is likely to get the stack and thread-locals of the last.
    for _ in 0..10 {
        elsewhere(|| {
            assert_state(&subject.new_rwlock(()), State::Free);
            drop(lock.read());
        });
    }
    assert_state(&lock, State::Shared);
}

pub(crate) fn forgotten_readers_never_add_up_to_free<R: Basic>(subject: &Subject<R>) {
    // A narrow count wraps to zero at a power of two.
    for bits in [1, 7, 8, 14, 15, 16, 17] {
        let lock = subject.new_rwlock(());
        (0..1 << bits).for_each(|_| mem::forget(lock.read()));
        assert_state(&lock, State::Shared);
    }
}

pub(crate) fn one_thread_holds_thousands_of_guards_on_one_lock<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let mut guards: Vec<_> = (0..5000).map(|_| lock.read()).collect();
    // A failed write changes the mode of a biased lock, so the guards are now of two sorts.
    assert_state(&lock, State::Shared);
    guards.extend((0..5000).map(|_| lock.read()));
    fastrand::Rng::with_seed(1).shuffle(&mut guards);
    guards.truncate(1);
    assert_state(&lock, State::Shared);
    drop(guards);
    assert_state(&lock, State::Free);
}

pub(crate) fn thousands_of_locks_are_read_at_once_and_released_in_any_order<R: Basic>(
    subject: &Subject<R>,
) {
    let locks: Vec<_> = (0..2000).map(|_| subject.new_rwlock(())).collect();
    release_in_any_order(locks.iter().map(|lock| lock.read()), |index| {
        locks[index].try_write().is_some()
    });
}

pub(crate) fn reads_in_a_thread_local_destructor<R: Basic>(subject: &Subject<R>) {
    for register_first in [true, false] {
        let lock = Arc::new(subject.new_rwlock(1));
        let (early, late) = (lock.clone(), lock.clone());
        let warm_up = move || assert_eq!(*early.read(), 1);
        let in_destructor = move || {
            let _guard = late.read();
            assert_state(&late, State::Shared);
        };
        let thread = spawn_with_destructor(register_first, warm_up, in_destructor);
        thread.join().unwrap();
        assert_state(&lock, State::Free);
    }
}

pub(crate) fn waits_to_read_in_a_thread_local_destructor<R: Basic>(subject: &Subject<R>) {
    for register_first in [true, false] {
        let lock = Arc::new(subject.new_rwlock(1));
        let shared = lock.clone();
        let read = move || assert_eq!(*shared.read(), 1);
        contend_in_destructor(subject.waiting, register_first, || lock.write(), read);
        assert_state(&lock, State::Free);
    }
}

pub(crate) fn panicking_reader_releases_the_lock_to_a_writer<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let guard = lock.read();
        subject.waiter(scope, || *lock.write() = 1);
        expect_panic(move || panic!("while reading {guard}"));
    });
    assert_state(&lock, State::Free);
    assert_eq!(lock.into_inner(), 1);
}
