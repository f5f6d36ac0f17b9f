//! Odd things that safe code may do to any mutex.

use std::sync::{Arc, Barrier};
use std::{mem, thread};

use lock_api::MutexGuard;
use lock_tests::probe::Probe;
use lock_tests::process::expect_panic;

use super::{Basic, assert_free, assert_held};
use crate::subject::Subject;
use crate::threads::{elsewhere, spawn_with_destructor};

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
fn hand_over<R: Basic>(subject: &Subject<R>, mutex: &lock_api::Mutex<R, u32>) {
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

pub(crate) fn thousands_are_held_at_once_and_released_in_any_order<R: Basic>(subject: &Subject<R>) {
    let mutexes: Vec<_> = (0..2000).map(|_| subject.new_mutex(())).collect();
    let mut guards: Vec<_> = mutexes.iter().map(|m| m.lock()).enumerate().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut guards);
    let mut free = vec![false; mutexes.len()];
    for keep in [1000, 0] {
        for (index, _guard) in guards.drain(keep..) {
            free[index] = true;
        }
        let look = || mutexes.iter().map(|m| m.try_lock().is_some()).collect();
        assert!(free == elsewhere::<Vec<_>>(look) && free == look());
    }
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
        let shared = Arc::new((subject.new_mutex(0), Barrier::new(2)));
        let (early, late) = (shared.clone(), shared.clone());
        let (mutex, held) = &*shared;
        let [warming, exiting] = [(); 2].map(|()| Probe::default());
        let (in_warm_up, in_destructor) = (warming.clone(), exiting.clone());

        // The thread has to wait both times, which is when a lock uses its thread-locals.
        let guard = mutex.lock();
        let thread = spawn_with_destructor(
            register_first,
            move || {
                in_warm_up.announce();
                *early.0.lock() += 1;
                early.1.wait();
            },
            move || {
                late.1.wait();
                in_destructor.announce();
                *late.0.lock() += 1;
                *late.0.lock() += 1;
            },
        );
        warming.wait_until_blocked(subject.waiting);
        drop(guard);
        held.wait();
        let guard = mutex.lock();
        held.wait();
        exiting.wait_until_blocked(subject.waiting);
        assert_eq!(*guard, 1);
        drop(guard);
        thread.join().unwrap();
        assert_eq!(*mutex.lock(), 3);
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
