//! Mutexes and condition variables.

use crate::kit::{assert_deadlocks, assert_no_deadlock, block, each, hold, leak};
use biased_api::{Bias, deadlock::check_deadlock};
use lock_api::{Condvar, Mutex, MutexGuard, RawCondvarTimed, RawMutex, RawMutexFair};
use lock_tests::{probe::wait_until, process::isolated};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{cell::RefCell, mem, thread};
use ticket_api::bounded;

const HOUR: Duration = Duration::from_secs(3600);

trait Raw: RawMutex + Send + Sync + 'static {}
impl<R: RawMutex + Send + Sync + 'static> Raw for R {}

fn locks<R: Raw, const N: usize>() -> [&'static Mutex<R, ()>; N] {
    [(); N].map(|()| leak(Mutex::new(())))
}

fn a_ring_and_a_thread_that_waits_for_itself_are_two_groups<R: Raw>() {
    let [a, b, c, own] = locks::<R, 4>();
    let ring = [(a, b), (b, c), (c, a)]
        .map(|(first, second)| hold(|| first.lock(), |_first| drop(second.lock())));
    // With these ahead, the ring's threads sleep far back in their queues.
    for lock in [a, a, b, b, b] {
        block(|| drop(lock.lock()));
    }
    let [x, y, z] = ring;
    let (x, y) = (x.go(), y.go());
    assert_no_deadlock();
    let z = z.go();
    let alone = hold(|| own.try_lock().unwrap(), |_own| drop(own.lock())).go();
    assert_deadlocks(&[&[x, y, z], &[alone]]);
}

fn a_released_hold_and_a_failed_try_count_for_nothing<R: Raw>() {
    let [a, b] = locks::<R, 2>();
    let first = || {
        drop(a.lock());
        b.lock()
    };
    let waiter = hold(first, |_b| {
        assert!(a.try_lock().is_none());
        drop(a.lock());
    });
    let _a = a.lock();
    waiter.go();
    assert_no_deadlock();
}

fn a_forgotten_guard_does_not_count_against_the_next_lock_there<R: Raw>() {
    let (send, receive) = std::sync::mpsc::channel();
    let forget = move || {
        let place = Box::leak(Box::new(Mutex::<R, ()>::new(())));
        mem::forget(place.lock());
        *place = Mutex::new(());
        let lock: &'static Mutex<R, ()> = place;
        send.send(lock).unwrap();
        lock
    };
    let waiter = hold(forget, |lock| drop(lock.lock()));
    let _held = receive.recv().unwrap().lock();
    waiter.go();
    assert_no_deadlock();
}

fn locking_in_one_order_is_never_reported<R: Raw>() {
    let (locks, stop) = (locks::<R, 3>(), AtomicBool::new(false));
    thread::scope(|scope| {
        for seed in 0..4 {
            let (mut random, stop) = (fastrand::Rng::with_seed(seed), &stop);
            scope.spawn(move || {
                while !stop.load(Relaxed) {
                    let chosen = locks.iter().filter(|_| random.bool());
                    let _guards: Vec<_> = chosen.map(|lock| lock.lock()).collect();
                    thread::sleep(Duration::from_micros(random.u64(..100)));
                }
            });
        }
        let end = Instant::now() + Duration::from_millis(100);
        while Instant::now() < end {
            assert_no_deadlock();
            thread::yield_now();
        }
        stop.store(true, Relaxed);
    });
}

each! {
    [
        a_ring_and_a_thread_that_waits_for_itself_are_two_groups,
        a_released_hold_and_a_failed_try_count_for_nothing,
        a_forgotten_guard_does_not_count_against_the_next_lock_there,
        locking_in_one_order_is_never_reported,
    ] on
    fairlock: fairlock_api::RawMutex,
    ticket: ticket_api::RawMutex,
    in_order: ticket_api::RawTicketLock<ticket_api::InOrder>,
    mcs: queue_api::mcs::RawMutex,
    clh: queue_api::clh::RawMutex,
    barging: ticket_api::bounded::RawMutex,
    biased: biased_api::RawMutex,
    metered: lock_support::Metered<ticket_api::RawMutex>,
    flexible: biased_api::flexible::RawMutex<ticket_api::RawMutex>,
    flexible_on_parking_lot: biased_api::flexible::RawMutex<parking_lot::RawMutex>,
}

trait Cv: RawCondvarTimed<RawMutex: Full> + Send + Sync + 'static {}
impl<C: RawCondvarTimed<RawMutex: Full> + Send + Sync + 'static> Cv for C {}

trait Full: Raw + RawMutexFair + lock_api::RawMutexTimed<Duration = Duration> {}
impl<R: Raw + RawMutexFair + lock_api::RawMutexTimed<Duration = Duration>> Full for R {}

fn a_timed_wait_is_no_deadlock_unless_it_never_ends<C: Cv>() {
    for timeout in [HOUR, Duration::MAX] {
        let [a, b] = locks::<C::RawMutex, 2>();
        let x = hold(|| a.lock(), move |_a| drop(b.try_lock_for(timeout)));
        let y = hold(|| b.try_lock_for(HOUR), |_b| drop(a.lock()));
        let pair = [x.go(), y.go()];
        match timeout {
            HOUR => assert_no_deadlock(),
            _ => assert_deadlocks(&[&pair]),
        }
    }
}

fn a_condition_waiter_needs_its_mutex_and_does_not_hold_it<C: Cv>() {
    for is_notified in [false, true] {
        let ([outer, mutex], condvar) = (locks::<C::RawMutex, 2>(), leak(Condvar::<C>::new()));
        let wait = |_outer| _ = condvar.wait_for(&mut mutex.lock(), HOUR);
        let waiter = hold(|| outer.lock(), wait).go();
        assert_no_deadlock();
        let notifier = hold(
            || mutex.lock(),
            move |_mutex| {
                assert!(!is_notified || condvar.notify_one());
                drop(outer.lock());
            },
        );
        assert_no_deadlock();
        assert_deadlocks(&[&[waiter, notifier.go()]]);
    }
}

fn a_hold_counts_again_after_a_condition_wait<C: Cv>() {
    let ([mutex], condvar) = (locks::<C::RawMutex, 1>(), leak(Condvar::<C>::new()));
    let thread = block(|| {
        let mut guard = mutex.lock();
        condvar.wait_for(&mut guard, Duration::ZERO);
        drop(mutex.lock());
    });
    assert_deadlocks(&[&[thread]]);
}

fn bumping_is_waiting<C: Cv>() {
    let [a, b] = locks::<C::RawMutex, 2>();
    let bumper = hold(
        || (a.lock(), b.lock()),
        |(_a, mut b)| MutexGuard::bump(&mut b),
    );
    let other = block(|| drop((b.lock(), a.lock())));
    // The bounded locks take the lock back from a waiter that is slow to come, and then all end.
    let bumper = bumper.go();
    wait_until(|| match &check_deadlock()[..] {
        [] => !a.is_locked(),
        [group] => {
            let has = |id| group.iter().any(|it| it.thread_id() == id);
            assert!(group.len() == 2 && has(bumper) && has(other));
            true
        }
        groups => panic!("{groups:#?}"),
    });
}

mod full {
    use super::*;

    each! {
        [
            a_timed_wait_is_no_deadlock_unless_it_never_ends,
            a_condition_waiter_needs_its_mutex_and_does_not_hold_it,
            a_hold_counts_again_after_a_condition_wait,
            bumping_is_waiting,
        ] on
        fairlock: fairlock_api::RawCondvar,
        ticket: ticket_api::RawCondvar,
        mcs: queue_api::mcs::RawCondvar,
        clh: queue_api::clh::RawCondvar,
        barging: ticket_api::bounded::RawCondvar,
        biased: biased_api::RawCondvar,
    }
}

fn an_owners_hold_counts<R: Raw + Bias>() {
    let [a, b] = locks::<R, 2>();
    let [x, y] = [(a, b), (b, a)].map(|(own, other)| {
        let first = move || {
            // SAFETY: It is not unlocked through this.
            unsafe { own.raw() }.bias_to_current_thread();
            own.lock()
        };
        hold(first, |_own| drop(other.lock()))
    });
    assert_deadlocks(&[&[x.go(), y.go()]]);
}

mod owned {
    use super::*;

    each! {
        [an_owners_hold_counts] on
        biased: biased_api::RawMutex,
        flexible: biased_api::flexible::RawMutex<ticket_api::RawMutex>,
    }
}

#[test]
fn the_backtrace_shows_where_the_thread_waits() {
    #[inline(never)]
    fn relock_by_mistake(lock: &bounded::Mutex<()>) {
        drop((lock.lock(), lock.lock()));
    }

    isolated(|| {
        block(|| relock_by_mistake(&bounded::Mutex::new(())));
        let mut found = Vec::new();
        wait_until(|| {
            found = check_deadlock();
            !found.is_empty()
        });
        let backtrace = format!("{:?}", found[0][0].backtrace());
        assert!(backtrace.contains("relock_by_mistake"), "{backtrace}");
    });
}

#[test]
fn a_forced_unlock_by_another_thread_ends_the_hold() {
    isolated(|| {
        let [lock] = locks::<bounded::RawMutex, 1>();
        let first = hold(|| mem::forget(lock.lock()), |()| drop(lock.lock()));
        // SAFETY: It is locked, and the bounded lock does not mind which thread releases it.
        unsafe { lock.raw().unlock(lock_api::GuardNoSend::new()) };
        let _held = lock.lock();
        first.go();
        assert_no_deadlock();
    });
}

#[test]
fn a_deadlock_in_a_thread_local_destructor_is_found() {
    struct Relock;

    impl Drop for Relock {
        fn drop(&mut self) {
            let lock = bounded::Mutex::new(());
            drop((lock.lock(), lock.lock()));
        }
    }

    thread_local!(static LAST: RefCell<Option<Relock>> = const { RefCell::new(None) });
    isolated(|| assert_deadlocks(&[&[thread::spawn(|| LAST.set(Some(Relock))).thread().id()]]));
}
