//! The asymmetric mutex while it has an owner. Without one, it takes the generic tests.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};
use std::{mem, thread};

use biased_api::asymmetric::{Mutex, Owner};
use lock_tests::heap::{allocations_in, assert_flat};
use lock_tests::probe::{Probe, Waiter, Waiting, wait_until};
use lock_tests::process::{expect_panic, isolated};

use crate::modules::assert_impls;
use crate::mutex::{assert_free, assert_held};
use crate::threads::{elsewhere, spawn_with_destructor, together};

/// Only the owner's thread knows that it is outside the critical section.
#[test]
fn owner_stays_on_its_thread() {
    assert_impls!(Owner<'static>: !Send & !Sync);
}

/// Has a new thread own a lock with two guests waiting, and asserts that they are served after it
/// calls `release` and then, if `exits`, ends.
fn assert_releases_guests(exits: bool, release: fn(Owner<'_>)) {
    let served = Mutex::new(0);
    let entered = AtomicUsize::new(0);
    let visit = || {
        *served.lock() += 1;
        entered.fetch_add(1, SeqCst);
    };
    thread::scope(|scope| {
        elsewhere(|| {
            let owner = Owner::claim(&served).unwrap();
            Waiter::spawn(scope, Waiting::Spins, visit);
            Waiter::spawn(scope, Waiting::Spins, visit);
            assert_eq!(entered.load(SeqCst), 0, "a guest entered unasked");
            release(owner);
            wait_until(|| exits || entered.load(SeqCst) == 2);
        });
    });
    assert_free(&served);
    assert_eq!(served.into_inner(), 2);
}

#[test]
fn one_poll_serves_a_waiting_guest() {
    isolated(|| {
        let served = Mutex::new(false);
        let owner = Owner::claim(&served).unwrap();
        thread::scope(|scope| {
            let guest = Waiter::spawn(scope, Waiting::Spins, || *served.lock() = true);
            assert!(!guest.is_finished());
            assert!(owner.poll());
            guest.join();
        });
        assert!(*served.lock());
    });
}

#[test]
fn one_unlock_serves_a_waiting_guest_before_the_owner_returns() {
    isolated(|| {
        let served = Mutex::new(false);
        let _owner = Owner::claim(&served).unwrap();
        thread::scope(|scope| {
            let guard = served.lock();
            Waiter::spawn(scope, Waiting::Spins, || *served.lock() = true);
            drop(guard);
            assert!(*served.lock());
        });
    });
}

#[test]
fn resigning_releases_the_guests() {
    isolated(|| assert_releases_guests(false, |owner| owner.resign()));
}

#[test]
fn unwinding_past_the_owner_releases_the_guests() {
    isolated(|| {
        assert_releases_guests(false, |owner| {
            expect_panic(move || {
                let _owner = owner;
                panic!("in the owner's loop");
            });
        });
    });
}

#[test]
fn exiting_with_the_owner_forgotten_releases_the_guests() {
    isolated(|| assert_releases_guests(true, |owner| mem::forget(owner)));
}

#[test]
fn claim_fails_while_the_lock_is_held_or_owned() {
    isolated(|| {
        let mutex = Mutex::new(());
        let refused = || Owner::claim(&mutex).is_none();
        let guard = mutex.lock();
        assert!(refused() && elsewhere(refused));
        drop(guard);
        let owner = Owner::claim(&mutex).unwrap();
        assert!(refused() && elsewhere(refused));
        owner.resign();
        assert!(!elsewhere(refused) && !refused());
    });
}

#[test]
fn only_the_owner_can_try_lock_and_only_once() {
    isolated(|| {
        let mutex = Mutex::new(());
        let _owner = Owner::claim(&mutex).unwrap();
        assert!(!mutex.is_locked());
        assert!(elsewhere(|| mutex.try_lock().is_none()));
        let _guard = mutex.try_lock().unwrap();
        assert_held(&mutex);
    });
}

#[test]
fn polling_or_resigning_under_a_guard_admits_nobody() {
    isolated(|| {
        let mutex = Mutex::new("before");
        let owner = Owner::claim(&mutex).unwrap();
        thread::scope(|scope| {
            let mut guard = mutex.lock();
            let guest = Waiter::spawn(scope, Waiting::Spins, || *mutex.lock());
            assert!(!owner.poll());
            guest.probe().wait_until_blocked(Waiting::Spins);
            owner.resign();
            guest.probe().wait_until_blocked(Waiting::Spins);
            assert_held(&mutex);
            *guard = "after";
            drop(guard);
            assert_eq!(guest.join(), "after");
        });
        assert_free(&mutex);
    });
}

#[test]
fn owner_never_holds_the_lock_twice() {
    isolated(|| {
        let probe = Probe::default();
        let announcer = probe.clone();
        // This thread deadlocks, and ends with the process.
        let owner = thread::spawn(move || {
            let mutex = Mutex::new(());
            let _owner = Owner::claim(&mutex).unwrap();
            let _first = mutex.lock();
            announcer.announce();
            let _second = mutex.lock();
        });
        probe.wait_until_blocked(Waiting::Spins);
        assert!(!owner.is_finished());
    });
}

#[test]
fn guard_forgotten_by_an_exited_owner_still_holds_the_lock() {
    isolated(|| {
        let mutex = Mutex::new(());
        elsewhere(|| mem::forget((Owner::claim(&mutex).unwrap(), mutex.lock())));
        for _ in 0..10 {
            assert!(elsewhere(|| Owner::claim(&mutex).is_none()));
            assert_held(&mutex);
        }
    });
}

#[test]
fn lock_can_be_moved_or_dropped_under_a_forgotten_owner() {
    isolated(|| {
        let (moved, replacement) = elsewhere(|| {
            let mut place = Box::new(Mutex::new(()));
            mem::forget(Owner::claim(&place).unwrap());
            let moved = mem::replace(&mut *place, Mutex::new(()));
            assert_free(&place);
            drop(moved.lock());

            let dropped = Box::new(Mutex::new(()));
            mem::forget(Owner::claim(&dropped).unwrap());
            drop(dropped);
            // An owner that waits attends to the locks it owns, and must not visit that one.
            let (holding, probe) = (Barrier::new(2), Probe::default());
            thread::scope(|scope| {
                scope.spawn(|| {
                    let _guard = place.lock();
                    holding.wait();
                    probe.wait_until_blocked(Waiting::Spins);
                });
                holding.wait();
                probe.announce();
                drop(place.lock());
            });
            (moved, place)
        });
        assert_free(&moved);
        assert_free(&replacement);
    });
}

#[test]
fn owns_and_locks_in_a_thread_local_destructor() {
    isolated(|| {
        for register_first in [true, false] {
            let mutex = Arc::new(Mutex::new(0));
            let shared = mutex.clone();
            let claim_and_add = move || {
                mem::forget(Owner::claim(&shared));
                *shared.lock() += 1;
            };
            let thread =
                spawn_with_destructor(register_first, claim_and_add.clone(), claim_and_add);
            thread.join().unwrap();
            assert_eq!(*mutex.lock(), 2);
        }
    });
}

#[test]
fn owners_that_want_each_others_locks_do_not_deadlock() {
    isolated(|| {
        let mutexes = [Mutex::new(0), Mutex::new(0)];
        let both_own = Barrier::new(2);
        together(2, |index| {
            let _owner = Owner::claim(&mutexes[index]).unwrap();
            both_own.wait();
            (0..50).for_each(|_| *mutexes[1 - index].lock() += 1);
        });
        assert_eq!(mutexes.map(Mutex::into_inner), [50, 50]);
    });
}

#[test]
fn changing_owners_and_guests_lose_no_update() {
    isolated(|| {
        let counter = Mutex::new(0);
        let end = Instant::now() + Duration::from_millis(500);
        let additions = together(3, |index| {
            let mut rng = fastrand::Rng::with_seed(index as u64);
            let mut additions = 0;
            while Instant::now() < end {
                let owner = Owner::claim(&counter);
                for _ in 0..rng.u32(..200) {
                    let mut guard = counter.lock();
                    *guard = black_box(*guard) + 1;
                    drop(guard);
                    additions += 1;
                    match &owner {
                        Some(owner) => _ = owner.poll(),
                        None if rng.bool() => break,
                        None => {}
                    }
                }
            }
            additions
        });
        assert_eq!(counter.into_inner(), additions.iter().sum::<u64>());
    });
}

#[test]
fn owner_does_not_allocate_and_leaves_nothing_behind() {
    isolated(|| {
        let mutex = Mutex::new(());
        assert_flat(20, || {
            elsewhere(|| {
                let owner = Owner::claim(&mutex).unwrap();
                assert_eq!(allocations_in(|| drop(mutex.lock())), 0);
                assert_eq!(allocations_in(|| assert!(!owner.poll())), 0);
                mem::forget(owner);
            });
        });
        assert_flat(100, || drop(Owner::claim(&Mutex::new(())).unwrap()));
    });
}
