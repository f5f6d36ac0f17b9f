//! Who is held back by a thread that waits, as on `parking_lot::RwLock`.

use std::thread;

use super::{Full, State, assert_state};
use crate::subject::Subject;
use crate::threads::elsewhere;

group!(
    waiting_writer_stops_new_readers,
    waiting_upgradable_reader_does_not_stop_readers,
);

pub(crate) fn waiting_writer_stops_new_readers<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(0);
    thread::scope(|scope| {
        let guard = lock.read();
        subject.waiter(scope, || *lock.write() = 1);
        assert_state(&lock, State::Draining);
        assert!(lock.try_upgradable_read().is_none());
        let reader = subject.waiter(scope, || *lock.read());
        let upgradable = subject.waiter(scope, || *lock.upgradable_read());
        drop(guard);
        assert_eq!((reader.join(), upgradable.join()), (1, 1));
    });
}

pub(crate) fn waiting_upgradable_reader_does_not_stop_readers<R: Full>(subject: &Subject<R>) {
    let lock = subject.new_rwlock(1);
    thread::scope(|scope| {
        let guard = lock.upgradable_read();
        let queued = subject.waiter(scope, || *lock.upgradable_read());
        queued.probe().wait_until_sound_asleep();
        assert_state(&lock, State::Shared);
        assert_eq!((*lock.read(), elsewhere(|| *lock.read())), (1, 1));
        assert!(!queued.is_finished());
        drop(guard);
        assert_eq!(queued.join(), 1);
    });
}
