//! The condition variable.

use crate::kit::*;
use lock_support::internal::{Timed, lock_api};
use std::rc::Rc;
use std::time::{Duration, Instant};

pub(crate) trait Sleeping:
    Timed + lock_api::RawMutexTimed<Duration = Duration, Instant = Instant> + 'static
{
}
impl<R> Sleeping for R where
    R: Timed + lock_api::RawMutexTimed<Duration = Duration, Instant = Instant> + 'static
{
}

pub(crate) type Condvar<R> = lock_api::Condvar<lock_support::RawCondvar<R>>;
type Monitor<R> = (Mutex<R>, Condvar<R>);

/// Returns how many times it was woken.
fn wait_for_data<R: Sleeping>((lock, changed): &Monitor<R>) -> usize {
    let mut data = lock.lock();
    if data.get() != 0 {
        return 0;
    }
    changed.wait(&mut data);
    assert_eq!(data.get(), 1, "woken spuriously");
    1
}

fn two_waiters_are_woken_and_counted<R: Sleeping>(notify: fn(&Monitor<R>) -> usize) {
    model(1, move || {
        let monitor = Rc::<Monitor<R>>::default();
        let waiters = [
            spawn(&monitor, wait_for_data),
            spawn(&monitor, wait_for_data),
        ];
        loom::thread::yield_now();
        let notified = notify(&monitor);
        assert_eq!(notified, waiters.map(Thread::join).iter().sum());
    });
}

fn notify_all_wakes_and_counts_every_waiter<R: Sleeping>() {
    two_waiters_are_woken_and_counted::<R>(|(lock, changed)| {
        add(lock);
        changed.notify_all()
    });
}

fn notify_one_under_the_mutex_wakes_one_at_a_time<R: Sleeping>() {
    two_waiters_are_woken_and_counted::<R>(|(lock, changed)| {
        let data = lock.lock();
        data.add();
        (0..2).filter(|_| changed.notify_one()).count()
    });
}

/// The notifier finds the mutex held by a thread that is just releasing it. The waiter has no timer.
fn a_notification_races_a_strangers_release<R: Sleeping>() {
    model(2, || {
        let monitor = Rc::<Monitor<R>>::default();
        let waiter = spawn(&monitor, wait_for_data);
        loom::thread::yield_now();
        let held = monitor.0.lock();
        held.add();
        let notifier = spawn(&monitor, |(_, changed)| changed.notify_all());
        drop(held);
        assert_eq!(notifier.join(), waiter.join());
    });
}

fn a_notification_that_races_a_timeout_counts_only_if_it_wins<R: Sleeping>() {
    model(2, || {
        let monitor = Rc::<Monitor<R>>::default();
        let waiter = spawn(&monitor, |(lock, changed)| {
            changed.wait_for(&mut lock.lock(), SOON).timed_out()
        });
        let held = monitor.0.lock();
        let notified = monitor.1.notify_one();
        drop(held);
        assert_ne!(notified, waiter.join());

        // With no waiters left, it may be used with another mutex.
        let other = mutex::<R>();
        assert!(monitor.1.wait_for(&mut other.lock(), SOON).timed_out());
    });
}

/// The notifier does not come back until the waiter has had the mutex.
fn a_bump_serves_a_notified_thread<R: Sleeping + lock_api::RawMutexFair>() {
    model(2, || {
        let monitor = Rc::<Monitor<R>>::default();
        let waiter = spawn(&monitor, |(lock, changed)| {
            let mut data = lock.lock();
            changed.wait_while(&mut data, |data| data.get() == 0);
            data.add();
        });
        let mut held = monitor.0.lock();
        held.add();
        if monitor.1.notify_one() {
            lock_api::MutexGuard::bump(&mut held);
            assert_eq!(held.get(), 2);
        }
        drop(held);
        waiter.join();
        assert_free(&monitor.0, 2);
    });
}

/// A release has both a notified thread to wake and one that waits for the mutex.
fn a_notified_thread_meets_a_waiter<R: Sleeping>() {
    model(0, || {
        let monitor = Rc::<Monitor<R>>::default();
        let waiter = spawn(&monitor, wait_for_data);
        loom::thread::yield_now();
        let held = monitor.0.lock();
        let stranger = spawn(&monitor, |(lock, _)| drop(lock.try_lock_for(SOON)));
        held.add();
        let notified = monitor.1.notify_all();
        drop(held);
        stranger.join();
        assert_eq!(notified, waiter.join());
        assert_free(&monitor.0, 1);
    });
}

/// The waiter has only just had another wait, and is owed no hand-off, so the notifier may take the mutex again first.
fn a_notified_thread_races_its_notifier<R: Sleeping>() {
    model(2, || {
        let monitor = Rc::<Monitor<R>>::default();
        let waiter = spawn(&monitor, |monitor| {
            Condvar::<R>::new().wait_for(&mut mutex::<R>().lock(), Duration::ZERO);
            wait_for_data(monitor)
        });
        loom::thread::yield_now();
        add(&monitor.0);
        let notified = monitor.1.notify_all();
        drop(monitor.0.lock());
        assert_eq!(notified, waiter.join());
        assert_free(&monitor.0, 1);
    });
}

macro_rules! with_mutex {
    ($name:ident, $raw:ty) => {
        models!(
            $name,
            $raw,
            [
                notify_all_wakes_and_counts_every_waiter,
                notify_one_under_the_mutex_wakes_one_at_a_time,
                a_notification_races_a_strangers_release,
                a_notification_that_races_a_timeout_counts_only_if_it_wins,
                a_bump_serves_a_notified_thread,
                a_notified_thread_meets_a_waiter,
                a_notified_thread_races_its_notifier,
            ]
        );
    };
}

with_mutex!(mcs, queue_api::mcs::RawMutex);
with_mutex!(bounded, bounded_api::RawMutex);
