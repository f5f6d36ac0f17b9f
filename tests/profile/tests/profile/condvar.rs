//! A condition wait is no contention, but getting the mutex back is.

use crate::kit::*;

macro_rules! condvar_tests {
    ($($module:ident),*) => {$(
        mod $module {
            use super::*;
            use ::$module::{Condvar, Mutex};
            use lock_tests::probe::{Waiter, Waiting};
            use std::time::Instant;
            use std::{hint::black_box, thread};

            #[inline(never)]
            fn consume(lock: &Mutex<()>, condvar: &Condvar) {
                condvar.wait(&mut lock.lock());
                black_box(());
            }

            #[test]
            fn sleeping_is_no_wait() {
                profiled(|| {
                    let (lock, condvar) = (Mutex::new(()), Condvar::new());
                    assert!(condvar.wait_for(&mut lock.lock(), HOLD).timed_out());
                    thread::scope(|scope| {
                        Waiter::spawn(scope, Waiting::Sleeps, || consume(&lock, &condvar));
                        while !condvar.notify_one() {}
                    });
                    assert!(waited_for().is_empty());
                });
            }

            #[test]
            fn the_wait_starts_with_the_notification() {
                profiled(|| {
                    let (lock, condvar) = (Mutex::new(()), Condvar::new());
                    let start = thread::scope(|scope| {
                        for _ in 0..2 {
                            Waiter::spawn(scope, Waiting::Sleeps, || consume(&lock, &condvar));
                        }
                        let guard = lock.lock();
                        thread::sleep(5 * HOLD);
                        let start = Instant::now();
                        assert_eq!(condvar.notify_all(), 2);
                        keep_waiting(guard, || ());
                        start
                    });
                    let (elapsed, entry) = (start.elapsed(), the_wait());
                    assert_eq!(entry.waits, 2);
                    assert!(entry.waited >= 2 * HOLD && entry.longest <= elapsed);
                    assert_in(&entry.waiters[0], "consume");
                    assert!(entry.holders.iter().any(|it| it.function.contains("let_go")));
                });
            }

            #[test]
            fn or_with_the_timeout() {
                profiled(|| {
                    let (lock, condvar) = (Mutex::new(()), Condvar::new());
                    let elapsed = thread::scope(|scope| {
                        let mut guard = lock.lock();
                        Waiter::spawn(scope, Waiting::Sleeps, || {
                            let _guard = lock.lock();
                            thread::sleep(50 * HOLD);
                        });
                        let deadline = Instant::now() + 10 * HOLD;
                        assert!(condvar.wait_until(&mut guard, deadline).timed_out());
                        deadline.elapsed()
                    });
                    let entry = the_wait();
                    assert_eq!(entry.waits, 2);
                    assert!((HOLD..=elapsed).contains(&entry.longest), "{entry:?}");
                });
            }
        }
    )*};
}

condvar_tests!(bounded_api, ticket_api, biased_api, v12);
