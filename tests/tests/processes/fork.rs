//! The child of a `fork`, which has one of its parent's threads and all of its memory.

use std::path::Path;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{process, thread};

use biased_api::RwLock;
use lock_tests::probe::wait_until;
use lock_tests::process::{Forked, isolated};
use lock_tests::threads::current_id;

use crate::kit::{Lock, elsewhere};

fn a_child_biases_new_locks_whatever_the_parents_threads_were_doing<L: Lock>() {
    let (shared, stop, started) = (L::default(), AtomicBool::new(false), Barrier::new(3));
    let churn = || {
        drop(L::mine());
        started.wait();
        while !stop.load(SeqCst) {
            drop(L::mine());
            shared.ask();
            shared.is_mine();
        }
    };
    thread::scope(|scope| {
        scope.spawn(churn);
        scope.spawn(churn);
        started.wait();
        for _ in 0..100 {
            let use_new_lock = || {
                let lock = L::mine();
                lock.pass();
                elsewhere(|| assert!(lock.is_free() && lock.ask() && lock.is_mine()));
                assert!(!lock.is_mine() && lock.is_free());
            };
            // SAFETY: The other threads hold nothing of std's or libc's that `fork` leaves locked.
            unsafe { Forked::run(use_new_lock) }.join();
        }
        stop.store(true, SeqCst);
    });
}
on_each!(a_child_biases_new_locks_whatever_the_parents_threads_were_doing: adaptive, flexible);

/// The thread that forked ends in the parent, as in a daemon's, so its old id names nobody.
fn a_daemon_without_the_barrier_revokes_an_inherited_bias<L: Lock>() {
    let child = elsewhere(|| {
        let lock = L::mine();
        let old_self = format!("/proc/{}/task/{}", process::id(), current_id());
        let daemon = || {
            wait_until(|| !Path::new(&old_self).exists());
            biased_api::disable_process_barrier();
            assert!(lock.is_mine());
            elsewhere(|| lock.pass());
            lock.under(|| assert!(!elsewhere(|| lock.is_free())));
        };
        // SAFETY: The other threads are asleep.
        unsafe { Forked::run(daemon) }
    });
    child.join();
}
on_each!(a_daemon_without_the_barrier_revokes_an_inherited_bias: adaptive, flexible);

fn a_child_takes_a_free_lock_from_an_owner_that_stayed_behind<L: Lock>() {
    let (free, held) = (L::mine(), L::mine());
    let child = || {
        assert_eq!((L::calls().biased_to)(&free), None);
        // New threads get the stack and thread-locals of the one that is gone.
        elsewhere(|| assert!(!free.is_mine() && !held.is_free()));
        biased_api::disable_process_barrier();
        elsewhere(|| free.pass());
    };
    // SAFETY: The other threads are asleep.
    held.under(|| elsewhere(|| unsafe { Forked::run(child) }.join()));
}
on_each!(a_child_takes_a_free_lock_from_an_owner_that_stayed_behind: adaptive, flexible);

#[test]
fn a_child_reads_whatever_step_a_reading_owner_had_reached() {
    isolated(|| {
        let (lock, stop) = (RwLock::new(()), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                while !stop.load(SeqCst) {
                    drop(lock.read());
                }
            });
            wait_until(|| biased_api::Bias::is_biased(&lock));
            for _ in 0..40 {
                let read = || drop((lock.try_read().unwrap(), lock.read()));
                // SAFETY: The other thread uses nothing but the lock.
                unsafe { Forked::run(read) }.join();
            }
            stop.store(true, SeqCst);
        });
    });
}

#[test]
fn a_child_reads_whatever_change_of_bias_two_readers_had_reached() {
    isolated(|| {
        // They end with the process.
        static LOCK: RwLock<()> = RwLock::new(());
        for _ in 0..2 {
            thread::spawn(|| {
                loop {
                    biased_api::Bias::bias_to_current_thread(&LOCK);
                    (0..20).for_each(|_| drop(LOCK.read()));
                }
            });
        }
        wait_until(|| biased_api::Bias::is_biased(&LOCK));
        for round in 0..200 {
            let read = || {
                assert!(round % 2 == 0 || !LOCK.is_locked_exclusive());
                drop((LOCK.try_read().unwrap(), LOCK.read()));
            };
            // SAFETY: The other threads use nothing but the lock.
            unsafe { Forked::run(read) }.join();
        }
    });
}

fn the_thread_that_forked_lives_on_in_each_generation<L: Lock>() {
    let lock = L::mine();
    let check = || {
        let own = Some(thread::current().id());
        assert_eq!(elsewhere(|| (L::calls().biased_to)(&lock)), own);
        elsewhere(L::mine);
    };
    let child = || {
        check();
        // SAFETY: There is no other thread.
        unsafe { Forked::run(check) }.join();
    };
    // SAFETY: The other threads are asleep.
    unsafe { Forked::run(child) }.join();
}
on_each!(the_thread_that_forked_lives_on_in_each_generation: adaptive, flexible);
