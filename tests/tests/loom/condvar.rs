//! The condition variable.

use crate::kit::*;
use lock_support::internal::{Timed, lock_api, prepare_to_sleep};
use std::rc::Rc;
use std::time::{Duration, Instant};

trait Sleeping:
    Timed + lock_api::RawMutexTimed<Duration = Duration, Instant = Instant> + 'static
{
}
impl<R> Sleeping for R where
    R: Timed + lock_api::RawMutexTimed<Duration = Duration, Instant = Instant> + 'static
{
}

type Condvar<R> = lock_api::Condvar<lock_support::RawCondvar<R>>;
type Monitor<R> = (Mutex<R>, Condvar<R>);

/// Returns how many times it was woken. Unless it had to wait for the mutex, it is a newcomer.
fn wait_for_data<R: Sleeping>((lock, changed): &Monitor<R>) -> usize {
    let mut data = lock.lock();
    if data.get() != 0 {
        return 0;
    }
    changed.wait(&mut data);
    assert_eq!(data.get(), 1, "woken spuriously");
    1
}

fn wait_having_slept_before<R: Sleeping>(monitor: &Monitor<R>) -> usize {
    prepare_to_sleep();
    wait_for_data(monitor)
}

fn two_waiters_are_woken_and_counted<R: Sleeping>(notify: fn(&Monitor<R>) -> usize) {
    model(1, move || {
        let monitor = Rc::<Monitor<R>>::default();
        let waiters = [
            spawn(&monitor, wait_having_slept_before),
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
        let waiter = spawn(&monitor, wait_having_slept_before);
        loom::thread::yield_now();
        let held = monitor.0.lock();
        held.add();
        let notifier = spawn(&monitor, |(_, changed)| changed.notify_all());
        drop(held);
        assert_eq!(notifier.join(), waiter.join());
    });
}

fn a_notification_that_races_a_timeout_counts_only_if_it_wins<R: Sleeping>() {
    model(3, || {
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
            ]
        );
    };
}

with_mutex!(ticket, ticket_api::RawMutex);
with_mutex!(bounded, ticket_api::bounded::RawMutex);
