//! Threads that relock at once cannot keep a waiter out.

use std::thread;
use std::time::Duration;

use lock_api::Mutex;

use super::Basic;
use crate::subject::Subject;

group!(
    hog_overtakes_a_waiter_only_a_few_times,
    hundreds_of_hogs_starve_nobody,
);

/// Longer than the patience of any lock that takes these tests.
const LONG_HOLD: Duration = Duration::from_millis(3);

pub(crate) fn hog_overtakes_a_waiter_only_a_few_times<R: Basic>(subject: &Subject<R>) {
    // Repeated, because a waiter sometimes wins the race against an unfair lock's releaser.
    for _ in 0..8 {
        let served = subject.new_mutex(false);
        thread::scope(|scope| {
            let mut guard = served.lock();
            let waiter = subject.waiter(scope, || *served.lock() = true);
            let mut holds = 0;
            while !*guard {
                holds += 1;
                assert!(holds <= 4, "the waiter is starving");
                thread::sleep(LONG_HOLD);
                // However loaded the machine, the waiter gets to run during each hold.
                waiter.probe().wait_until_blocked(subject.waiting);
                drop(guard);
                guard = served.lock();
            }
        });
    }
}

/// Counts this thread out of `unsatisfied` after `turns`, and keeps relocking until all are out.
pub(super) fn hog<R: Basic>(unsatisfied: &Mutex<R, usize>, turns: u64) {
    for turn in 1.. {
        let mut unsatisfied = unsatisfied.lock();
        *unsatisfied -= usize::from(turn == turns);
        if *unsatisfied == 0 {
            break;
        }
    }
}

pub(crate) fn hundreds_of_hogs_starve_nobody<R: Basic>(subject: &Subject<R>) {
    let hogs = subject.threads(200);
    let unsatisfied = subject.new_mutex(hogs);
    thread::scope(|scope| {
        let _guard = unsatisfied.lock();
        for _ in 0..hogs {
            subject.waiter(scope, || hog(&unsatisfied, 3));
        }
    });
    assert_eq!(unsatisfied.into_inner(), 0);
}
