//! Timed locking.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use lock_api::MutexGuard;
use lock_tests::heap::assert_flat;

use super::{Timed, assert_free, assert_held};
use crate::subject::Subject;
use crate::threads::{LONG, SHORT, assert_times_out, elsewhere, together, with_enough_time};

group!(
    any_timeout_takes_a_free_lock,
    expired_timeout_fails_on_a_held_lock,
    never_gives_up_early,
    sleeps_and_gets_its_turn_on_a_lock_that_is_never_free,
    giving_up_strands_nobody,
    lock_can_be_dropped_with_abandoned_waits_behind_a_forgotten_guard,
    countless_timeouts_in_one_hold_leave_no_trace,
    memory_stays_flat_as_timeouts_overlap,
    memory_stays_flat_as_threads_time_out_and_exit,
);

pub(crate) fn any_timeout_takes_a_free_lock<R: Timed>(subject: &Subject<R>) {
    let past = Instant::now();
    for timeout in [Duration::ZERO, SHORT, Duration::MAX] {
        assert!(subject.new_mutex(()).try_lock_for(timeout).is_some());
    }
    assert!(subject.new_mutex(()).try_lock_until(past).is_some());
}

pub(crate) fn expired_timeout_fails_on_a_held_lock<R: Timed>(subject: &Subject<R>) {
    let past = Instant::now();
    let mutex = subject.new_mutex(());
    let attempt = || {
        assert!(mutex.try_lock_for(Duration::ZERO).is_none());
        assert!(mutex.try_lock_until(past).is_none());
    };
    let guard = mutex.lock();
    attempt();
    elsewhere(attempt);
    drop(guard);
    assert_free(&mutex);
}

pub(crate) fn never_gives_up_early<R: Timed>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    let attempt = || {
        assert_times_out(|timeout, _| mutex.try_lock_for(timeout).is_some());
        assert_times_out(|_, deadline| mutex.try_lock_until(deadline).is_some());
    };
    let _guard = mutex.lock();
    attempt();
    together(3, |_| attempt());
    assert_held(&mutex);
}

pub(crate) fn sleeps_and_gets_its_turn_on_a_lock_that_is_never_free<R: Timed>(
    subject: &Subject<R>,
) {
    for timeout in [LONG, Duration::MAX] {
        let served = subject.new_mutex(false);
        thread::scope(|scope| {
            let mut guard = served.lock();
            let waiter = subject.waiter(scope, || *served.try_lock_for(timeout).unwrap() = true);
            waiter.probe().wait_until_sound_asleep();
            MutexGuard::bump(&mut guard);
            assert!(*guard, "the timed waiter was not in the queue");
        });
    }
}

/// Queues a waiter for each letter of `queue`, lets those marked `x` time out, queues one more and
/// unlocks. Those marked `t` have a timeout that does not expire.
///
/// Returns the places of the waiters that stayed, first as they arrived and then as they were
/// served.
pub(super) fn serve_after_departures<R: Timed>(
    subject: &Subject<R>,
    queue: &str,
) -> (Vec<usize>, Vec<usize>) {
    let (mut stayed, mut served) = (Vec::new(), Vec::new());
    with_enough_time(|deadline| {
        let log = &subject.new_mutex(Vec::new());
        stayed.clear();
        let in_time = thread::scope(|scope| {
            let _guard = log.lock();
            let mut leavers = Vec::new();
            for (place, kind) in queue.chars().enumerate() {
                let waiter = subject.waiter(scope, move || match kind {
                    'x' => assert!(log.try_lock_until(deadline).is_none()),
                    't' => log.try_lock_for(LONG).unwrap().push(place),
                    _ => log.lock().push(place),
                });
                match kind {
                    'x' => leavers.push(waiter),
                    _ => stayed.push(place),
                }
            }
            let in_time = Instant::now() < deadline;
            leavers.into_iter().for_each(|leaver| leaver.join());
            subject.waiter(scope, || log.lock().push(queue.len()));
            stayed.push(queue.len());
            in_time
        });
        assert_free(log);
        served = log.lock().clone();
        in_time
    });
    (stayed, served)
}

/// Departures from the head, the middle and the tail, alone and in runs.
pub(super) const DEPARTURES: [&str; 6] = ["x..", ".x.", "..x", "xxx", "xxt.", "txx.xtx"];

pub(crate) fn giving_up_strands_nobody<R: Timed>(subject: &Subject<R>) {
    for queue in DEPARTURES {
        let (stayed, mut served) = serve_after_departures(subject, queue);
        served.sort_unstable();
        assert_eq!(served, stayed, "queue {queue:?}");
    }
}

pub(crate) fn lock_can_be_dropped_with_abandoned_waits_behind_a_forgotten_guard<R: Timed>(
    subject: &Subject<R>,
) {
    let mut place = subject.new_mutex(());
    for _ in 0..3 {
        std::mem::forget(place.lock());
        together(3, |_| assert!(place.try_lock_for(SHORT).is_none()));
        assert!(place.try_lock_for(SHORT).is_none());
        place = subject.new_mutex(());
        assert_free(&place);
    }
}

pub(crate) fn countless_timeouts_in_one_hold_leave_no_trace<R: Timed>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(0);
    thread::scope(|scope| {
        let _guard = mutex.lock();
        subject.waiter(scope, || *mutex.lock() += 1);
        // Enough to wrap a 16-bit counter.
        assert_flat(6_600, || {
            assert!(mutex.try_lock_for(Duration::ZERO).is_none());
        });
        subject.waiter(scope, || *mutex.lock() += 1);
    });
    assert_free(&mutex);
    assert_eq!(mutex.into_inner(), 2);
}

/// With several threads, most give up in mid-queue, where a place is hardest to take back.
pub(crate) fn memory_stays_flat_as_timeouts_overlap<R: Timed>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    let time_out = || assert!(mutex.try_lock_for(Duration::from_micros(60)).is_none());
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        let _guard = mutex.lock();
        subject.waiter(scope, || drop(mutex.lock()));
        let rivals = [(); 2].map(|()| {
            scope.spawn(|| {
                while !done.load(SeqCst) {
                    time_out();
                }
            })
        });
        assert_flat(100, time_out);
        done.store(true, SeqCst);
        rivals.into_iter().for_each(|rival| rival.join().unwrap());
    });
    assert_free(&mutex);
}

pub(crate) fn memory_stays_flat_as_threads_time_out_and_exit<R: Timed>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    let _guard = mutex.lock();
    assert_flat(20, || {
        elsewhere(|| assert!(mutex.try_lock_for(Duration::from_micros(100)).is_none()));
    });
}
