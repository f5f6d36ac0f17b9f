//! Who goes first.

use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::{self, Scope};
use std::time::Duration;

use lock_api::{Mutex, MutexGuard};
use lock_tests::probe::wait_until;

use crate::kit::{Condvar, Sleeping, heavy_waiter, waiter};

type Bounded = bounded_api::RawMutex;

/// Queues a waiter for each letter, `h` a heavy user and `l` a light one, and lets `wait` go by.
/// Returns their indices in the order of service.
fn serve<R: Sleeping>(queue: &str, wait: Duration) -> Vec<usize> {
    let log = Mutex::<R, _>::new(Vec::new());
    thread::scope(|scope| {
        let log = &log;
        let visit = |index| {
            move || {
                let mut log = log.lock();
                log.push(index);
                // Longer than a heavy user's turn.
                thread::sleep(Duration::from_millis(1));
            }
        };
        let _held = log.lock();
        for (index, kind) in queue.chars().enumerate() {
            match kind {
                'h' => _ = heavy_waiter(scope, visit(index)),
                _ => _ = waiter(scope, visit(index)),
            }
        }
        thread::sleep(wait);
    });
    log.into_inner()
}

/// Checks that `queue` can be served as `expected`. A waiter that the machine holds up for long can
/// lose a reservation, so one such run is no failure, but a lock that never does it hangs.
fn assert_serves<R: Sleeping>(queue: &str, wait: Duration, expected: &[usize]) {
    wait_until(|| serve::<R>(queue, wait).starts_with(expected));
}

const OVERDUE: Duration = Duration::from_millis(5);

#[test]
fn a_light_user_goes_before_overdue_heavy_ones_but_for_their_head() {
    lock_tests::process::isolated(|| assert_serves::<Bounded>("hhhl", OVERDUE, &[0, 3, 1, 2]));
}

#[test]
fn light_users_take_turns_with_a_heavy_one_that_is_overdue() {
    lock_tests::process::isolated(|| assert_serves::<Bounded>("llllh", OVERDUE, &[0, 4, 1, 2, 3]));
}

fn light_users_keep_their_order_through_a_long_hold<R: Sleeping>() {
    // The first wakes by its timer, and goes back to sleep, at 4 and at 20 ms.
    for wait in [0, 10, 30] {
        let expected = Vec::from_iter(0..12);
        assert_serves::<R>(&"l".repeat(12), Duration::from_millis(wait), &expected);
    }
}
on_each!(light_users_keep_their_order_through_a_long_hold: barging);

fn long_holds_are_served_in_order<R: Sleeping>() {
    wait_until(|| {
        let log = &Mutex::<R, _>::new(Vec::new());
        thread::scope(|scope| {
            let _held = log.lock();
            for index in 0..6 {
                waiter(scope, move || {
                    let mut log = log.lock();
                    log.push(index);
                    thread::sleep(Duration::from_millis(10));
                });
            }
        });
        log.lock().is_sorted()
    });
}
on_each!(long_holds_are_served_in_order: barging);

fn a_releaser_does_not_overtake_a_light_user<R: Sleeping>() {
    let overtakes = || {
        let served = Mutex::<R, _>::new(false);
        thread::scope(|scope| {
            let held = served.lock();
            waiter(scope, || *served.lock() = true);
            drop(held);
            served.try_lock().is_some_and(|served| !*served)
        })
    };
    // As above, a reservation can lapse. A lock without them is overtaken nearly every time.
    wait_until(|| (0..20).all(|_| !overtakes()));
}
on_each!(a_releaser_does_not_overtake_a_light_user: barging, patient);

/// Each runner is a new thread, and so light. It calls the next, and then beats the first sleeper.
fn run_relay<'scope, R: Sleeping>(
    scope: &'scope Scope<'scope, '_>,
    holds: &'scope Mutex<R, ()>,
    legs_left: &'scope AtomicUsize,
) {
    for is_first in [true, false] {
        let _held = holds.lock();
        if is_first && legs_left.fetch_sub(1, SeqCst) > 1 {
            scope.spawn(|| run_relay(scope, holds, legs_left));
        }
        thread::sleep(Duration::from_micros(100));
    }
}

fn a_relay_of_light_users_does_not_starve_another<R: Sleeping>() {
    // A woken thread then cannot run before the one that woke it has locked again.
    stay_on_this_cpu();
    // SAFETY: The parameters are integers, and zero is this policy's one priority.
    let result = unsafe { libc::sched_setscheduler(0, libc::SCHED_BATCH, &mem::zeroed()) };
    assert_eq!(result, 0);
    let is_served_soon = |_| {
        let (lock, legs_left) = (&Mutex::<R, _>::new(()), &AtomicUsize::new(100));
        thread::scope(|scope| {
            scope.spawn(|| run_relay(scope, lock, legs_left));
            let mut most_legs = 0;
            while let before @ 1.. = legs_left.load(SeqCst) {
                let held = lock.lock();
                most_legs = most_legs.max(before - legs_left.load(SeqCst));
                drop(held);
                thread::sleep(Duration::from_millis(2));
            }
            most_legs <= 20
        })
    };
    wait_until(|| (0..10).all(is_served_soon));
}
on_each!(a_relay_of_light_users_does_not_starve_another: barging);

/// Runs `others` until a heavy user has had some holds. They count theirs, and must stop when the lock
/// holds `None`. Returns the most that they had during one wait of that user.
fn most_holds_before_a_heavy_user<R: Sleeping>(
    threads: usize,
    others: impl Fn(usize, &Mutex<R, Option<usize>>, &AtomicUsize) + Sync,
) -> usize {
    let (lock, holds) = (&Mutex::<R, _>::new(Some(0)), &AtomicUsize::new(0));
    thread::scope(|scope| {
        let others = &others;
        (0..threads).for_each(|index| drop(scope.spawn(move || others(index, lock, holds))));
        let overtaken = (0..10).map(|_| {
            lock_tests::usage::make_heavy();
            let before = holds.load(SeqCst);
            let held = lock.lock();
            let overtaken = holds.load(SeqCst) - before;
            MutexGuard::unlock_fair(held);
            overtaken
        });
        let most = overtaken.max().unwrap();
        *lock.lock() = None;
        most
    })
}

/// Longer than a heavy user's turn.
const LONG_HOLD: Duration = Duration::from_micros(600);

fn notified_threads_do_not_starve_a_heavy_user<R: Sleeping>() {
    let take_turns = |changed: &Condvar<R>, index, lock: &Mutex<R, _>, holds: &AtomicUsize| {
        let mut turn = lock.lock();
        while let Some(whose) = *turn {
            if whose == index {
                thread::sleep(LONG_HOLD);
                holds.fetch_add(1, SeqCst);
                *turn = Some(1 - index);
                changed.notify_one();
            }
            changed.wait_for(&mut turn, Duration::from_millis(50));
        }
    };
    wait_until(|| {
        let changed = &Condvar::<R>::new();
        most_holds_before_a_heavy_user(2, |index, lock, holds| {
            take_turns(changed, index, lock, holds)
        }) <= 20
    });
}
on_each!(notified_threads_do_not_starve_a_heavy_user: first_come, fairlock, barging, slower);

fn light_users_do_not_starve_a_heavy_one<R: Sleeping>() {
    for unlock in
        [|held| drop(held), |held| MutexGuard::unlock_fair(held)] as [fn(MutexGuard<'_, R, _>); 2]
    {
        let visit = |_, lock: &Mutex<R, Option<usize>>, holds: &AtomicUsize| loop {
            // A new thread is light whatever its predecessor did.
            let hold = || {
                let held = lock.lock();
                let goes_on = held.is_some();
                thread::sleep(LONG_HOLD / 2);
                holds.fetch_add(1, SeqCst);
                unlock(held);
                goes_on
            };
            if !thread::scope(|scope| scope.spawn(hold).join().unwrap()) {
                break;
            }
        };
        wait_until(|| most_holds_before_a_heavy_user(6, visit) <= 20);
    }
}
on_each!(light_users_do_not_starve_a_heavy_one: first_come, fairlock, barging, slower);

fn a_heavy_user_that_has_paused_keeps_its_place<R: Sleeping>() {
    assert_eq!(serve::<R>("lhlhl", Duration::ZERO), [0, 1, 2, 3, 4]);
}
on_each!(a_heavy_user_that_has_paused_keeps_its_place: first_come);

/// Keeps the caller, and the threads that it starts, to one CPU.
fn stay_on_this_cpu() {
    // SAFETY: The set is an array of integers, the CPU is within it, and the size is its own.
    let pinned = unsafe {
        let mut set: libc::cpu_set_t = mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu().try_into().unwrap(), &mut set);
        libc::sched_setaffinity(0, size_of_val(&set), &set)
    };
    assert_eq!(pinned, 0);
}

fn waiters_on_one_cpu_are_served_as_they_arrived<R: Sleeping>() {
    stay_on_this_cpu();
    // More than there are seats, too.
    for waiters in [8, 40] {
        let served = serve::<R>(&"l".repeat(waiters), Duration::ZERO);
        assert_eq!(served, Vec::from_iter(0..waiters));
    }
}
on_each!(waiters_on_one_cpu_are_served_as_they_arrived: fairlock);
