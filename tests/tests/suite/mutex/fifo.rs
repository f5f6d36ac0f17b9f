//! Waiters are served in the order they arrived.

use std::thread;

use super::Basic;
use crate::subject::Subject;

group!(
    serves_waiters_in_order_and_the_releaser_last,
    try_lock_does_not_jump_the_queue,
);

pub(crate) fn serves_waiters_in_order_and_the_releaser_last<R: Basic>(subject: &Subject<R>) {
    let log = &subject.new_mutex(Vec::new());
    // The second queue is built from whatever the first left behind.
    for waiters in [subject.threads(100), 3] {
        thread::scope(|scope| {
            let guard = log.lock();
            for place in 0..waiters {
                subject.waiter(scope, move || log.lock().push(place));
            }
            drop(guard);
            let served = std::mem::take(&mut *log.lock());
            assert_eq!(served, Vec::from_iter(0..waiters));
        });
    }
}

pub(crate) fn try_lock_does_not_jump_the_queue<R: Basic>(subject: &Subject<R>) {
    for _ in 0..4 {
        let served = subject.new_mutex(0);
        thread::scope(|scope| {
            let guard = served.lock();
            for _ in 0..2 {
                subject.waiter(scope, || *served.lock() += 1);
            }
            drop(guard);
            let first_success = std::iter::repeat_with(|| served.try_lock())
                .flatten()
                .next();
            assert_eq!(*first_success.unwrap(), 2);
        });
    }
}
