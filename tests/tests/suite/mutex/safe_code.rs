//! Odd things that safe code may do to any mutex.

use std::sync::Arc;
use std::{mem, thread};

use lock_api::{Mutex, MutexGuard};
use lock_tests::process::expect_panic;

use super::{Basic, assert_free, assert_held};
use crate::subject::Subject;
use crate::threads::{contend_in_destructor, elsewhere};

group!(
    forgotten_guard_holds_the_lock_through_a_move,
    new_lock_at_the_address_of_a_forgotten_one_is_free,
    forgotten_guard_outlives_its_thread,
    guard_won_by_waiting_can_be_forgotten,
    lock_can_move_between_bouts_of_contention,
    failed_try_locks_leave_no_trace,
    thousands_are_held_at_once_and_released_in_any_order,
    contended_locks_are_released_in_any_order,
    locks_in_a_thread_local_destructor,
    panic_releases_the_lock_to_a_waiter,
    panic_while_lent_out_leaves_the_lock_free,
);

/// Makes one thread wait for the lock and get it.
fn hand_over<R: Basic>(subject: &Subject<R>, mutex: &Mutex<R, u32>) {
    thread::scope(|scope| {
        let _guard = mutex.lock();
        subject.waiter(scope, || *mutex.lock() += 1);
    });
}

pub(crate) fn forgotten_guard_holds_the_lock_through_a_move<R: Basic>(subject: &Subject<R>) {
    let boxed = Box::new(subject.new_mutex(1));
    mem::forget(boxed.lock());
    let moved = *{ boxed };
    assert_held(&moved);
    assert_eq!(elsewhere(move || moved.into_inner()), 1);
}

pub(crate) fn new_lock_at_the_address_of_a_forgotten_one_is_free<R: Basic>(subject: &Subject<R>) {
    let mut place = subject.new_mutex(0);
    mem::forget(place.lock());
    let old = mem::replace(&mut place, subject.new_mutex(0));
    assert_free(&place);
    assert_held(&old);

    mem::forget(place.lock());
    place = subject.new_mutex(0);
    hand_over(subject, &place);
    assert_free(&place);
    assert_held(&old);
}

pub(crate) fn forgotten_guard_outlives_its_thread<R: Basic>(subject: &Subject<R>) {
    let mutex = elsewhere(|| {
        let mutex = subject.new_mutex(());
        mem::forget(mutex.lock());
        mutex
    });
    // Each of these threads is likely to get the stack and thread-locals of the last.
    for _ in 0..10 {
        elsewhere(|| assert_free(&subject.new_mutex(())));
        assert_held(&mutex);
    }
}

pub(crate) fn guard_won_by_waiting_can_be_forgotten<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(0);
    thread::scope(|scope| {
        let guard = mutex.lock();
        let waiter = subject.waiter(scope, || mem::forget(mutex.lock()));
        drop(guard);
        waiter.join();
    });
    let other = subject.new_mutex(0);
    hand_over(subject, &other);
    assert_held(&mutex);
    drop(mutex);
    hand_over(subject, &other);
    assert_eq!(other.into_inner(), 2);
}

pub(crate) fn lock_can_move_between_bouts_of_contention<R: Basic>(subject: &Subject<R>) {
    let boxed = Box::new(subject.new_mutex(0));
    hand_over(subject, &boxed);
    let moved = *{ boxed };
    hand_over(subject, &moved);
    assert_free(&moved);
    assert_eq!(moved.into_inner(), 2);
}

pub(crate) fn failed_try_locks_leave_no_trace<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    // Enough to wrap a 16-bit counter.
    let fail_often = || assert!((0..70_000).all(|_| mutex.try_lock().is_none()));
    let guard = mutex.lock();
    fail_often();
    elsewhere(fail_often);
    drop(guard);
    assert_free(&mutex);
}

/// Drops `guards` in random order, and asserts halfway and at the end that `is_free` holds for the
/// indices of just those that were dropped.
pub(crate) fn release_in_any_order<G>(
    guards: impl Iterator<Item = G>,
    is_free: impl Fn(usize) -> bool + Sync,
) {
    let mut guards: Vec<_> = guards.enumerate().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut guards);
    let mut dropped = vec![false; guards.len()];
    for keep in [guards.len() / 2, 0] {
        for (index, _guard) in guards.drain(keep..) {
            dropped[index] = true;
        }
        let first_wrong = || (0..dropped.len()).find(|&i| is_free(i) != dropped[i]);
        assert_eq!((first_wrong(), elsewhere(first_wrong)), (None, None));
    }
}

pub(crate) fn thousands_are_held_at_once_and_released_in_any_order<R: Basic>(subject: &Subject<R>) {
    let mutexes: Vec<_> = (0..2000).map(|_| subject.new_mutex(())).collect();
    release_in_any_order(mutexes.iter().map(|mutex| mutex.lock()), |index| {
        mutexes[index].try_lock().is_some()
    });
}

pub(crate) fn contended_locks_are_released_in_any_order<R: Basic>(subject: &Subject<R>) {
    let mutexes = [(); 3].map(|()| subject.new_mutex(()));
    thread::scope(|scope| {
        let mut held = mutexes.each_ref().map(|mutex| {
            let guard = mutex.lock();
            Some((guard, subject.waiter(scope, || drop(mutex.lock()))))
        });
        for index in [1, 0, 2] {
            let (guard, waiter) = held[index].take().unwrap();
            assert!(!waiter.is_finished(), "woken by another lock's release");
            drop(guard);
            waiter.join();
        }
    });
}

pub(crate) fn locks_in_a_thread_local_destructor<R: Basic>(subject: &Subject<R>) {
    for register_first in [true, false] {
        let mutex = Arc::new(subject.new_mutex(0));
        let shared = mutex.clone();
        let add = move || (0..2).for_each(|_| *shared.lock() += 1);
        contend_in_destructor(subject.waiting, register_first, || mutex.lock(), add);
        assert_eq!(*mutex.lock(), 4);
    }
}

pub(crate) fn panic_releases_the_lock_to_a_waiter<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(0);
    thread::scope(|scope| {
        let mut guard = mutex.lock();
        let waiter = subject.waiter(scope, || *mutex.lock());
        expect_panic(move || {
            *guard = 1;
            panic!("while holding the lock");
        });
        assert_eq!(waiter.join(), 1);
    });
    assert_free(&mutex);
}

pub(crate) fn panic_while_lent_out_leaves_the_lock_free<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    expect_panic(|| MutexGuard::unlocked(&mut mutex.lock(), || panic!("while lent out")));
    assert_free(&mutex);
}
