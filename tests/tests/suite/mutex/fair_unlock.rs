//! A fair unlock passes the lock to a waiter before the releaser can take it back.

use std::thread;

use lock_api::{MappedMutexGuard, MutexGuard};

use super::{Fair, assert_free, assert_held};
use crate::subject::Subject;

group!(
    unlock_fair_frees_a_lock_without_waiters,
    bump_keeps_a_lock_without_waiters,
    unlock_fair_serves_the_waiter_first,
    mapped_unlock_fair_serves_the_waiter_first,
    bump_serves_the_waiter_first,
);

/// Asserts that a waiter has had its turn by the time `release_and_retake` returns a guard.
fn assert_hands_over<R: Fair>(
    subject: &Subject<R>,
    release_and_retake: fn(MutexGuard<'_, R, bool>) -> MutexGuard<'_, R, bool>,
) {
    // Repeated, because an unfair unlock sometimes lets the waiter in too.
    for _ in 0..4 {
        let served = subject.new_mutex(false);
        thread::scope(|scope| {
            let guard = served.lock();
            subject.waiter(scope, || *served.lock() = true);
            let guard = release_and_retake(guard);
            assert!(*guard, "the releaser overtook the waiter");
            assert_held(&served);
        });
    }
}

pub(crate) fn unlock_fair_frees_a_lock_without_waiters<R: Fair>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    MutexGuard::unlock_fair(mutex.lock());
    assert_free(&mutex);
}

pub(crate) fn bump_keeps_a_lock_without_waiters<R: Fair>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    let mut guard = mutex.lock();
    MutexGuard::bump(&mut guard);
    assert_held(&mutex);
    drop(guard);
    assert_free(&mutex);
}

pub(crate) fn unlock_fair_serves_the_waiter_first<R: Fair>(subject: &Subject<R>) {
    assert_hands_over(subject, |guard| {
        let mutex = MutexGuard::mutex(&guard);
        MutexGuard::unlock_fair(guard);
        mutex.lock()
    });
}

pub(crate) fn mapped_unlock_fair_serves_the_waiter_first<R: Fair>(subject: &Subject<R>) {
    assert_hands_over(subject, |guard| {
        let mutex = MutexGuard::mutex(&guard);
        MappedMutexGuard::unlock_fair(MutexGuard::map(guard, |served| served));
        mutex.try_lock().unwrap_or_else(|| mutex.lock())
    });
}

pub(crate) fn bump_serves_the_waiter_first<R: Fair>(subject: &Subject<R>) {
    assert_hands_over(subject, |mut guard| {
        MutexGuard::bump(&mut guard);
        guard
    });
}
