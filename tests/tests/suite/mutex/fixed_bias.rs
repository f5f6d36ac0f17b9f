//! A bias that moves only when a thread asks for it.

use std::thread;

use super::bias::{assert_mine, assert_unbiased, own};
use super::starvation::hog;
use super::{Biased, bias_of};
use crate::subject::Subject;
use crate::threads::elsewhere;

group!(
    long_run_takes_no_bias,
    guests_leave_the_bias_alone,
    owner_and_guests_starve_nobody,
);

pub(crate) fn long_run_takes_no_bias<R: Biased>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    (0..100_000).for_each(|_| drop(mutex.lock()));
    assert_unbiased(bias_of(&mutex));
}

pub(crate) fn guests_leave_the_bias_alone<R: Biased>(subject: &Subject<R>) {
    let mutex = subject.new_mutex(());
    own(bias_of(&mutex));
    elsewhere(|| (0..100_000).for_each(|_| drop(mutex.lock())));
    assert_mine(bias_of(&mutex));
}

pub(crate) fn owner_and_guests_starve_nobody<R: Biased>(subject: &Subject<R>) {
    let unsatisfied = subject.new_mutex(3);
    own(bias_of(&unsatisfied));
    thread::scope(|scope| {
        scope.spawn(|| hog(&unsatisfied, 100));
        scope.spawn(|| hog(&unsatisfied, 100));
        hog(&unsatisfied, 100);
    });
    assert_mine(bias_of(&unsatisfied));
}
