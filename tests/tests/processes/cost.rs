//! What a lock costs follows the work, not the threads that have come by or the locks that exist.

use std::sync::mpsc::{self, Sender};
use std::thread::{self, Scope};
use std::time::Duration;
use std::{iter, mem};

use biased_api::asymmetric::{self, Owner};
use biased_api::{Mutex, flexible};
use lock_tests::heap::{allocations_in, assert_flat};
use lock_tests::process::isolated;

use crate::kit::{Lock, elsewhere};

type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Threads that stay alive, and take jobs in turn.
struct Pool<'a>(iter::Cycle<std::vec::IntoIter<Sender<Job<'a>>>>);

impl<'a> Pool<'a> {
    fn new(scope: &'a Scope<'a, '_>, threads: usize) -> Self {
        let start = |_| {
            let (send, jobs) = mpsc::channel::<Job<'a>>();
            let work = || jobs.into_iter().for_each(|job| job());
            let builder = thread::Builder::new().stack_size(256 << 10);
            builder.spawn_scoped(scope, work).unwrap();
            send
        };
        Self(Vec::from_iter((0..threads).map(start)).into_iter().cycle())
    }

    fn run<T: Send + 'a>(&mut self, job: impl FnOnce() -> T + Send + 'a) -> T {
        let (send, result) = mpsc::channel();
        let job = Box::new(move || send.send(job()).unwrap());
        self.0.next().unwrap().send(job).unwrap();
        result.recv().unwrap()
    }
}

fn a_lock_keeps_nothing_for_its_former_owners<L: Lock>() {
    const THREADS: usize = 300;

    let lock = &L::default();
    thread::scope(|scope| {
        let mut pool = Pool::new(scope, THREADS);
        (0..THREADS).for_each(|_| pool.run(|| drop(L::mine())));
        let own = || allocations_in(|| assert!(lock.ask() && lock.is_free() && lock.is_mine()));
        assert_eq!((0..THREADS).map(|_| pool.run(own)).sum::<usize>(), 0);
    });
}
on_each!(a_lock_keeps_nothing_for_its_former_owners: adaptive, flexible);

fn nothing_stays_of_owners_that_have_exited<L: Lock>() {
    let lock = L::default();
    assert_flat(20, || {
        let orphan = elsewhere(|| {
            assert!(lock.ask());
            L::mine()
        });
        assert!(!elsewhere(|| L::mine().is_mine() && orphan.is_mine()));
    });
}
on_each!(nothing_stays_of_owners_that_have_exited: adaptive, flexible);

#[test]
fn biasing_many_locks_allocates_nothing() {
    type Both = (Mutex<()>, flexible::Mutex<ticket_api::RawMutex, ()>);

    isolated(|| {
        let locks = Vec::from_iter(iter::repeat_with(Both::default).take(100_000));
        let own = |(adaptive, flexible): &Both| assert!(adaptive.ask() && flexible.ask());
        own(&locks[0]);
        assert_eq!(allocations_in(|| locks.iter().for_each(own)), 0);
    });
}

/// A move after a turn that ended with the bias is one that needs a barrier.
fn a_task_that_moves_between_threads_seldom_takes_the_bias<L: Lock>() {
    for (first_turns, later_turns) in [(70_000, 200), (5000, 5000), (20_000, 20_000)] {
        let lock = &L::default();
        thread::scope(|scope| {
            let mut pool = Pool::new(scope, 4);
            let mut ends_biased = |holds| {
                thread::sleep(Duration::from_millis(1));
                pool.run(move || {
                    (0..holds).for_each(|_| lock.pass());
                    lock.is_mine()
                })
            };
            assert!(ends_biased(first_turns));
            ends_biased(first_turns);
            assert_eq!((0..12).filter(|_| ends_biased(later_turns)).count(), 0);
        });
    }
}
on_each!(a_task_that_moves_between_threads_seldom_takes_the_bias: adaptive);

/// A pass over the others for each lock would be 10^10 steps, far more than the watchdog allows.
#[test]
fn one_thread_claims_uses_and_resigns_very_many_locks() {
    isolated(|| {
        let new_locks = || Vec::from_iter((0..150_000).map(|_| asymmetric::Mutex::new(())));
        let (owned, others) = (new_locks(), new_locks());
        let owners = Vec::from_iter(owned.iter().map(|lock| Owner::claim(lock).unwrap()));
        for lock in &others {
            Owner::claim(lock).unwrap().resign();
            lock.pass();
        }
        assert!(elsewhere(|| !owned.iter().any(Lock::is_free)));
        drop(owners);
        assert!(elsewhere(|| owned.iter().all(Lock::is_free)));
    });
}

#[test]
fn forgotten_owners_of_dropped_locks_are_swept_up_around_the_others() {
    isolated(|| {
        let forget_one = || mem::forget(Owner::claim(&asymmetric::Mutex::new(())).unwrap());
        let kept = [(); 3].map(|()| asymmetric::Mutex::new(()));
        let owners = kept.each_ref().map(|lock| {
            forget_one();
            Owner::claim(lock).unwrap()
        });
        assert_flat(1000, forget_one);
        for (owner, lock) in owners.into_iter().zip(&kept) {
            assert!(!elsewhere(|| lock.is_free()));
            owner.resign();
            assert!(elsewhere(|| lock.is_free()));
        }
    });
}
