//! Locking, unlocking and guards.

use std::sync::Barrier;
use std::thread;

use lock_api::{MappedMutexGuard, MutexGuard};

use super::{Basic, assert_free, assert_held};
use crate::subject::Subject;
use crate::threads::{elsewhere, together};

group!(
    is_held_for_as_long_as_the_guard_lives,
    try_lock_takes_a_free_lock_from_any_thread,
    exactly_one_of_several_try_locks_wins,
    waiters_enter_only_after_the_unlock,
    mapped_guard_keeps_the_lock,
    unlocked_lends_the_lock_out,
);

pub(crate) fn is_held_for_as_long_as_the_guard_lives<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    for _ in 0..3 {
        let guard = mutex.lock();
        assert_held(&mutex);
        drop(guard);
        assert_free(&mutex);
    }
}

pub(crate) fn try_lock_takes_a_free_lock_from_any_thread<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    let take = || {
        let _guard = mutex.try_lock().expect("the lock is free");
        assert_held(&mutex);
    };
    elsewhere(take);
    take();
}

pub(crate) fn exactly_one_of_several_try_locks_wins<R: Basic>(subject: &Subject<R>) {
    for _ in 0..30 {
        let mutex = subject.new_mutex(());
        let all_tried = Barrier::new(3);
        let won = together(3, |_| {
            let guard = mutex.try_lock();
            all_tried.wait();
            guard.is_some()
        });
        assert_eq!(won.iter().filter(|&&won| won).count(), 1);
    }
}

pub(crate) fn waiters_enter_only_after_the_unlock<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex("before");
    thread::scope(|scope| {
        let mut guard = mutex.lock();
        let waiters = [(); 3].map(|()| subject.waiter(scope, || *mutex.lock()));
        assert_held(&mutex);
        *guard = "after";
        drop(guard);
        assert_eq!(waiters.map(|waiter| waiter.join()), ["after"; 3]);
    });
    assert_free(&mutex);
}

pub(crate) fn mapped_guard_keeps_the_lock<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex((0, [0, 0]));
    let refused = MutexGuard::try_map(mutex.lock(), |pair| pair.1.get_mut(2));
    let array = MutexGuard::map(refused.unwrap_err(), |pair| &mut pair.1);
    let mut element = MappedMutexGuard::map(array, |array| &mut array[1]);
    assert_held(&mutex);
    *element = 7;
    drop(element);
    assert_free(&mutex);
    assert_eq!(mutex.into_inner(), (0, [0, 7]));
}

pub(crate) fn unlocked_lends_the_lock_out<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(0);
    let mut guard = mutex.lock();
    MutexGuard::unlocked(&mut guard, || elsewhere(|| *mutex.lock() += 1));
    assert_eq!(*guard, 1);
    assert_held(&mutex);
}
