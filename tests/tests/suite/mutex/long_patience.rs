//! A bounded lock lets threads barge past a heavy user for as long as the patience in its type lasts.

use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use lock_tests::probe::{Probe, wait_until};
use lock_tests::usage::make_heavy;

use super::Timed;
use crate::subject::Subject;

group!(releaser_may_overtake_a_patient_waiter);

pub(crate) fn releaser_may_overtake_a_patient_waiter<R: Timed>(subject: &Subject<R>) {
    // The waiter may win the race for the free lock, but not every time.
    wait_until(|| {
        let served = subject.new_mutex(false);
        let (in_step, waiter) = (Barrier::new(2), Probe::default());
        thread::scope(|scope| {
            scope.spawn(|| {
                make_heavy();
                in_step.wait();
                in_step.wait();
                waiter.announce();
                *served.lock() = true;
            });
            in_step.wait();
            let guard = served.lock();
            in_step.wait();
            // Far beyond the default patience.
            thread::sleep(Duration::from_millis(10));
            waiter.wait_until_sound_asleep();
            drop(guard);
            served.try_lock().is_some_and(|served| !*served)
        })
    });
}
