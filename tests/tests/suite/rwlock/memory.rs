//! Reading allocates nothing per acquisition, and keeps nothing for threads and locks that are
//! gone.

use std::mem;

use lock_tests::heap::{allocations_in, assert_flat};

use super::Basic;
use crate::subject::Subject;
use crate::threads::{elsewhere, together};

group!(
    reading_does_not_allocate,
    stays_flat_as_readers_come_and_go,
    stays_flat_as_locks_come_and_go,
    stays_flat_as_locks_are_dropped_under_forgotten_readers,
);

pub(crate) fn reading_does_not_allocate<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    let read_often = || {
        for _ in 0..20_000 {
            let _guards = (lock.read(), lock.try_read().unwrap());
        }
        drop(lock.write());
    };
    read_often();
    assert_eq!(allocations_in(|| (0..3).for_each(|_| read_often())), 0);
}

pub(crate) fn stays_flat_as_readers_come_and_go<R: Basic>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(());
    assert_flat(20, || {
        together(2, |_| (0..100).for_each(|_| drop(lock.read())));
    });
}

pub(crate) fn stays_flat_as_locks_come_and_go<R: Basic>(subject: &Subject<R>) {
    assert_flat(20, || {
        let lock = subject.new_rwlock(());
        let _guard = lock.read();
        elsewhere(|| drop(lock.read()));
    });
}

pub(crate) fn stays_flat_as_locks_are_dropped_under_forgotten_readers<R: Basic>(
    subject: &Subject<R>,
) {
    assert_flat(20, || mem::forget(subject.new_rwlock(()).read()));
}
