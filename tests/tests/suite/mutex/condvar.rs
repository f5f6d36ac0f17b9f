//! Condition variables: no spurious wake-ups, and exact counts.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use lock_api::{Condvar, Mutex, MutexGuard, RawCondvarTimed};
use lock_tests::probe::wait_until;
use lock_tests::process::expect_panic;

use super::{Timed, assert_free, assert_held};
use crate::subject::Subject;
use crate::threads::{LONG, SHORT, assert_times_out, together, with_enough_time};

group!(
    with RawCondvar;
    notification_without_waiters_is_not_kept,
    timed_out_wait_returns_with_the_lock,
    notify_one_wakes_exactly_one,
    notify_all_counts_every_waiter_once,
    waiter_sleeps_through_everything_but_a_notification,
    notified_waiter_does_not_time_out_waiting_for_the_lock,
    counts_stay_exact_when_timeouts_race_notifications,
    waiting_with_a_second_mutex_panics,
    bounded_queue_loses_no_wake_up,
    bump_lets_a_notified_waiter_in,
);

pub(crate) trait For<R: Timed>: RawCondvarTimed<RawMutex = R> + Sync {}
impl<R: Timed, C: RawCondvarTimed<RawMutex = R> + Sync> For<R> for C {}

/// A condvar whose waiters count themselves in and out under the mutex.
struct Room<R, C> {
    counts: Mutex<R, Counts>,
    condvar: Condvar<C>,
}

#[derive(Default)]
struct Counts {
    entered: usize,
    woken: usize,
}

impl<R: Timed, C: For<R>> Room<R, C> {
    fn new(subject: &Subject<R>) -> Self {
        Self {
            counts: subject.new_mutex(Counts::default()),
            condvar: Condvar::new(),
        }
    }

    fn wait(&self, timeout: Option<Duration>) {
        let mut counts = self.counts.lock();
        counts.entered += 1;
        match timeout {
            Some(timeout) => assert!(!self.condvar.wait_for(&mut counts, timeout).timed_out()),
            None => self.condvar.wait(&mut counts),
        }
        counts.woken += 1;
    }

    /// Returns once a plain waiter and two timed ones are waiting.
    fn fill<'scope>(&'scope self, scope: &'scope thread::Scope<'scope, '_>) {
        for timeout in [None, Some(LONG), Some(Duration::MAX)] {
            scope.spawn(move || self.wait(timeout));
        }
        wait_until(|| self.counts.lock().entered == 3);
    }
}

pub(crate) fn notification_without_waiters_is_not_kept<R: Timed, C: For<R>>(subject: &Subject<R>) {
    let (mutex, condvar) = (subject.new_mutex(()), Condvar::<C>::new());
    assert!(!condvar.notify_one());
    assert_eq!(condvar.notify_all(), 0);
    assert_times_out(|timeout, _| !condvar.wait_for(&mut mutex.lock(), timeout).timed_out());
}

pub(crate) fn timed_out_wait_returns_with_the_lock<R: Timed, C: For<R>>(subject: &Subject<R>) {
    let past = Instant::now();
    let (mutex, condvar) = (subject.new_mutex(()), Condvar::<C>::new());
    let mut guard = mutex.lock();
    assert!(condvar.wait_for(&mut guard, Duration::ZERO).timed_out());
    assert!(condvar.wait_until(&mut guard, past).timed_out());
    assert_times_out(|_, deadline| !condvar.wait_until(&mut guard, deadline).timed_out());
    assert_held(&mutex);
    assert!(!condvar.notify_one(), "counted a waiter that had left");
    drop(guard);
    assert_free(&mutex);
}

pub(crate) fn notify_one_wakes_exactly_one<R: Timed, C: For<R>>(subject: &Subject<R>) {
    for notify_under_lock in [true, false] {
        let room = Room::<R, C>::new(subject);
        thread::scope(|scope| {
            room.fill(scope);
            for notified in 1..=3 {
                let guard = notify_under_lock.then(|| room.counts.lock());
                assert!(room.condvar.notify_one());
                drop(guard);
                wait_until(|| room.counts.lock().woken >= notified);
                assert_eq!(room.counts.lock().woken, notified);
            }
            assert!(!room.condvar.notify_one());
        });
    }
}

pub(crate) fn notify_all_counts_every_waiter_once<R: Timed, C: For<R>>(subject: &Subject<R>) {
    for notify_under_lock in [true, false] {
        let room = Room::<R, C>::new(subject);
        thread::scope(|scope| {
            room.fill(scope);
            let _guard = notify_under_lock.then(|| room.counts.lock());
            assert_eq!(room.condvar.notify_all(), 3);
            assert_eq!(room.condvar.notify_all(), 0);
        });
        assert_eq!(room.counts.lock().woken, 3);
    }
}

pub(crate) fn waiter_sleeps_through_everything_but_a_notification<R: Timed, C: For<R>>(
    subject: &Subject<R>,
) {
    let room = Room::<R, C>::new(subject);
    thread::scope(|scope| {
        let waiter = subject.waiter(scope, || {
            thread::current().unpark();
            room.wait(None);
        });
        wait_until(|| room.counts.lock().entered == 1);
        together(3, |_| (0..200).for_each(|_| drop(room.counts.lock())));
        assert_eq!(Condvar::<C>::new().notify_all(), 0);
        waiter.probe().wait_until_sound_asleep();
        assert_eq!(room.counts.lock().woken, 0);
        assert!(room.condvar.notify_one());
    });
}

pub(crate) fn notified_waiter_does_not_time_out_waiting_for_the_lock<R: Timed, C: For<R>>(
    subject: &Subject<R>,
) {
    with_enough_time(|deadline| {
        let (entered, condvar) = (subject.new_mutex(false), Condvar::<C>::new());
        thread::scope(|scope| {
            let waiter = scope.spawn(|| {
                let mut guard = entered.lock();
                *guard = true;
                condvar.wait_until(&mut guard, deadline).timed_out()
            });
            wait_until(|| *entered.lock());
            let guard = entered.lock();
            let notified = condvar.notify_one();
            wait_until(|| Instant::now() > deadline + SHORT);
            drop(guard);
            assert_eq!(waiter.join().unwrap(), !notified);
            notified
        })
    });
}

pub(crate) fn counts_stay_exact_when_timeouts_race_notifications<R: Timed, C: For<R>>(
    subject: &Subject<R>,
) {
    const WAITERS: usize = 3;
    let (mutex, condvar) = (subject.new_mutex(()), Condvar::<C>::new());
    let finished = AtomicUsize::new(0);
    let counts = together(1 + WAITERS, |index| {
        let mut rng = fastrand::Rng::with_seed(index as u64);
        let mut count = 0;
        if index == 0 {
            while finished.load(SeqCst) < WAITERS {
                thread::sleep(Duration::from_micros(rng.u64(..60)));
                count += usize::from(condvar.notify_one());
                count += if rng.bool() { condvar.notify_all() } else { 0 };
            }
        } else {
            for _ in 0..300 {
                let timeout = Duration::from_micros(rng.u64(..60));
                count += usize::from(!condvar.wait_for(&mut mutex.lock(), timeout).timed_out());
            }
            finished.fetch_add(1, SeqCst);
        }
        count
    });
    assert_eq!(
        counts[0],
        counts[1..].iter().sum::<usize>(),
        "notified and woken"
    );
}

pub(crate) fn waiting_with_a_second_mutex_panics<R: Timed, C: For<R>>(subject: &Subject<R>) {
    let (room, second) = (Room::<R, C>::new(subject), subject.new_mutex(()));
    let mut guard = second.lock();
    thread::scope(|scope| {
        room.fill(scope);
        expect_panic(|| room.condvar.wait(&mut guard));
        assert_held(&second);
        assert_eq!(room.condvar.notify_all(), 3);
    });
    // Once its waiters have left, by notification or by timeout, any mutex will do.
    assert_times_out(|timeout, _| !room.condvar.wait_for(&mut guard, timeout).timed_out());
    let mut first = room.counts.lock();
    assert_times_out(|timeout, _| !room.condvar.wait_for(&mut first, timeout).timed_out());
}

pub(crate) fn bounded_queue_loses_no_wake_up<R: Timed, C: For<R>>(subject: &Subject<R>) {
    const ITEMS: usize = 200;
    let queue = subject.new_mutex(VecDeque::new());
    let (has_room, has_items) = (Condvar::<C>::new(), Condvar::<C>::new());
    let produce = |item| {
        let mut queue = queue.lock();
        has_room.wait_while(&mut queue, |queue| queue.len() == 2);
        queue.push_back(item);
        has_items.notify_one();
    };
    let consume = || {
        let mut queue = queue.lock();
        has_items.wait_while(&mut queue, |queue| queue.is_empty());
        let item = queue.pop_front().unwrap();
        drop(queue);
        has_room.notify_one();
        item
    };
    let mut consumed: Vec<usize> = thread::scope(|scope| {
        scope.spawn(|| together(3, |id| (id * ITEMS..(id + 1) * ITEMS).for_each(produce)));
        together(3, |_| Vec::from_iter((0..ITEMS).map(|_| consume()))).concat()
    });
    consumed.sort_unstable();
    assert_eq!(consumed, Vec::from_iter(0..3 * ITEMS));
}

pub(crate) fn bump_lets_a_notified_waiter_in<R: Timed, C: For<R>>(subject: &Subject<R>) {
    let room = Room::<R, C>::new(subject);
    thread::scope(|scope| {
        room.fill(scope);
        let mut counts = room.counts.lock();
        assert_eq!(room.condvar.notify_all(), 3);
        wait_until(|| {
            MutexGuard::bump(&mut counts);
            counts.woken == 3
        });
    });
}
