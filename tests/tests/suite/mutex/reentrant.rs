//! `ReentrantMutex` on the raw mutex and the module's thread identity.

use std::cell::Cell;
use std::sync::Arc;
use std::thread;

use lock_api::{GetThreadId, ReentrantMutex, ReentrantMutexGuard};

use super::Timed;
use crate::subject::Subject;
use crate::threads::{LONG, assert_times_out, elsewhere, spawn_with_destructor, together};

group!(
    with RawThreadId;
    is_held_until_the_last_guard_drops,
    nested_locking_excludes_other_threads,
    bump_serves_a_waiter,
    nests_in_a_thread_local_destructor,
);

pub(crate) trait Identity: GetThreadId + Send + Sync + 'static {}
impl<G: GetThreadId + Send + Sync + 'static> Identity for G {}

fn new_counter<R: Timed, G: Identity>(subject: &Subject<R>) -> ReentrantMutex<R, G, Cell<u32>> {
    ReentrantMutex::from_raw(subject.new_raw(), G::INIT, Cell::new(0))
}

fn add_one_nested<R: Timed, G: Identity>(counter: &ReentrantMutex<R, G, Cell<u32>>) {
    let outer = counter.lock();
    let count = counter.lock().get();
    outer.set(count + 1);
}

pub(crate) fn is_held_until_the_last_guard_drops<R: Timed, G: Identity>(subject: &Subject<R>) {
    let mutex = new_counter::<R, G>(subject);
    let mapped = ReentrantMutexGuard::map(mutex.lock(), |cell| cell);
    let guards = [mutex.try_lock(), mutex.try_lock_for(LONG)].map(Option::unwrap);
    drop(mapped);
    for guard in guards {
        assert!(mutex.is_owned_by_current_thread());
        elsewhere(|| {
            assert!(mutex.is_locked() && !mutex.is_owned_by_current_thread());
            assert_times_out(|timeout, _| mutex.try_lock_for(timeout).is_some());
        });
        drop(guard);
    }
    assert!(!mutex.is_owned_by_current_thread());
    assert!(elsewhere(|| mutex.try_lock().is_some()));
}

pub(crate) fn nested_locking_excludes_other_threads<R: Timed, G: Identity>(subject: &Subject<R>) {
    let counter = new_counter::<R, G>(subject);
    together(4, |_| (0..1000).for_each(|_| add_one_nested(&counter)));
    assert_eq!(counter.into_inner().get(), 4000);
}

pub(crate) fn bump_serves_a_waiter<R: Timed, G: Identity>(subject: &Subject<R>) {
    let counter = new_counter::<R, G>(subject);
    thread::scope(|scope| {
        let mut guard = counter.lock();
        subject.waiter(scope, || add_one_nested(&counter));
        ReentrantMutexGuard::bump(&mut guard);
        assert_eq!(guard.get(), 1);
        assert!(counter.is_owned_by_current_thread());
    });
}

pub(crate) fn nests_in_a_thread_local_destructor<R: Timed, G: Identity>(subject: &Subject<R>) {
    let counter = Arc::new(new_counter::<R, G>(subject));
    let add = || {
        let counter = counter.clone();
        move || add_one_nested(&counter)
    };
    for register_first in [true, false] {
        let thread = spawn_with_destructor(register_first, add(), add());
        thread.join().unwrap();
    }
    assert_eq!(counter.lock().get(), 4);
}
