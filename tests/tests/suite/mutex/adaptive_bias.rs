//! A bias that finds the dominant thread, follows it, and goes away when there is none.

use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use lock_api::Mutex;
use lock_tests::probe::wait_until;

use super::bias::{assert_mine, assert_unbiased, own};
use super::{Biased, bias_of};
use crate::subject::Subject;
use crate::threads::{elsewhere, together, while_held_elsewhere};

group!(
    if any(target_os = "linux", windows);
    long_run_takes_the_bias_and_a_short_one_does_not,
    one_guest_revokes_the_bias,
    bias_follows_the_dominant_thread,
    lock_shared_evenly_stays_unbiased,
    unprofitable_bias_makes_the_next_run_longer,
);

/// Locks until the bias is this thread's, and returns how many acquisitions that took.
fn run_until_biased<R: Biased>(mutex: &Mutex<R, ()>) -> u64 {
    let mine = Some(thread::current().id());
    let mut run = 0;
    while bias_of(mutex).biased_to() != mine {
        drop(mutex.lock());
        run += 1;
    }
    assert_mine(bias_of(mutex));
    run
}

pub(crate) fn long_run_takes_the_bias_and_a_short_one_does_not<R: Biased>(subject: &Subject<R>) {
    let run = run_until_biased(&subject.new_mutex(()));
    assert!((100..100_000).contains(&run), "biased after {run}");
}

pub(crate) fn one_guest_revokes_the_bias<R: Biased>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    own(bias_of(&mutex));
    elsewhere(|| drop(mutex.lock()));
    drop(mutex.lock());
    assert_unbiased(bias_of(&mutex));
}

pub(crate) fn bias_follows_the_dominant_thread<R: Biased>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    run_until_biased(&mutex);
    while_held_elsewhere(|| run_until_biased(&mutex), || run_until_biased(&mutex));
    assert_mine(bias_of(&mutex));
}

pub(crate) fn lock_shared_evenly_stays_unbiased<R: Biased>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    let in_step = Barrier::new(4);
    together(4, |index| {
        for turn in 0..1000 {
            if turn % 4 == index {
                (0..50).for_each(|_| drop(mutex.lock()));
                assert_unbiased(bias_of(&mutex));
            }
            in_step.wait();
        }
    });
}

pub(crate) fn unprofitable_bias_makes_the_next_run_longer<R: Biased>(subject: &Subject<R>) {
    let first_run = run_until_biased(&subject.new_mutex(()));
    // The guest revokes as soon as it can. If the scheduler delays it, the bias pays after all.
    wait_until(|| {
        let mutex = subject.new_mutex(());
        thread::scope(|scope| {
            scope.spawn(|| {
                while !bias_of(&mutex).is_biased() {
                    thread::yield_now();
                }
                drop(mutex.lock());
            });
            thread::sleep(Duration::from_millis(1));
            assert!(bias_of(&mutex).bias_to_current_thread());
        });
        run_until_biased(&mutex) >= 2 * first_run
    });
}
