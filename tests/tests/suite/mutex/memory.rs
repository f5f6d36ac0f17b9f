//! A mutex allocates nothing per acquisition, and keeps nothing for threads and locks that are
//! gone.

use std::thread;
use std::time::Duration;

use lock_api::Mutex;
use lock_tests::heap::{allocations_in, assert_flat};

use super::Basic;
use crate::subject::Subject;
use crate::threads::together;

group!(
    uncontended_locking_does_not_allocate,
    contended_locking_does_not_allocate_per_acquisition,
    stays_flat_as_threads_come_and_go,
    stays_flat_as_locks_come_and_go,
);

/// Holds the lock for long enough that another thread gets to wait for it.
fn hold_briefly<R: Basic>(mutex: &Mutex<R, ()>) {
    let _guard = mutex.lock();
    thread::sleep(Duration::from_micros(20));
}

pub(crate) fn uncontended_locking_does_not_allocate<R: Basic>(subject: &Subject<R>) {
    let (outer, inner) = (subject.new_mutex(()), subject.new_mutex(()));
    let lock_often = || {
        for _ in 0..20_000 {
            let _guards = (outer.lock(), inner.try_lock().unwrap());
        }
    };
    lock_often();
    assert_eq!(allocations_in(lock_often), 0);
}

pub(crate) fn contended_locking_does_not_allocate_per_acquisition<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    let lock_often = || (0..100).for_each(|_| hold_briefly(&mutex));
    let counts = together(2, |_| {
        lock_often();
        allocations_in(lock_often)
    });
    // A thread that happened not to wait in the first half warms up in the second.
    assert!(counts.iter().all(|&count| count <= 4), "{counts:?}");
}

pub(crate) fn stays_flat_as_threads_come_and_go<R: Basic>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    assert_flat(20, || {
        together(2, |_| {
            hold_briefly(&mutex);
            drop(subject.new_mutex(()).lock());
        });
    });
}

pub(crate) fn stays_flat_as_locks_come_and_go<R: Basic>(subject: &Subject<R>) {
    assert_flat(20, || {
        let mutex = subject.new_mutex(());
        drop(mutex.lock());
        together(2, |_| hold_briefly(&mutex));
    });
}
