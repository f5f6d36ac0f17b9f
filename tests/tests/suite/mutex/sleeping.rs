//! Waiters sleep, however many there are.

use std::thread;

use super::{Basic, assert_free};
use crate::subject::Subject;
use crate::threads::together;

group!(
    waiters_sleep_without_polling,
    unlock_wakes_the_sleeper,
    hundreds_of_sleepers_are_all_woken,
    far_more_threads_than_cores_lose_no_update,
);

pub(crate) fn waiters_sleep_without_polling<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    thread::scope(|scope| {
        let _guard = mutex.lock();
        for waiter in [(); 2].map(|()| subject.waiter(scope, || drop(mutex.lock()))) {
            waiter.probe().wait_until_sound_asleep();
            assert!(!waiter.is_finished());
        }
    });
}

pub(crate) fn unlock_wakes_the_sleeper<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    thread::scope(|scope| {
        let guard = mutex.lock();
        let waiter = subject.waiter(scope, || drop(mutex.lock()));
        waiter.probe().wait_until_sound_asleep();
        waiter.probe().assert_woken_by(|| drop(guard));
    });
}

pub(crate) fn hundreds_of_sleepers_are_all_woken<R: Basic>(subject: &Subject<R>) {
    // More than an 8-bit count of waiters holds.
    const WAITERS: usize = 300;
    let mutex = subject.new_mutex(0);
    thread::scope(|scope| {
        let guard = mutex.lock();
        for _ in 0..WAITERS {
            subject.waiter(scope, || *mutex.lock() += 1);
        }
        assert_eq!(*guard, 0);
    });
    assert_free(&mutex);
    assert_eq!(mutex.into_inner(), WAITERS);
}

pub(crate) fn far_more_threads_than_cores_lose_no_update<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(0);
    together(100, |_| {
        for round in 0..20 {
            let mut guard = mutex.lock();
            let count = *guard;
            if round == 0 {
                thread::yield_now();
            }
            *guard = count + 1;
        }
    });
    assert_eq!(mutex.into_inner(), 100 * 20);
}
