//! A bounded lock lets threads barge for as long as the patience in its type lasts.

use std::thread;
use std::time::Duration;

use lock_tests::probe::wait_until;

use super::Basic;
use crate::subject::Subject;

group!(releaser_may_overtake_a_patient_waiter);

pub(crate) fn releaser_may_overtake_a_patient_waiter<R: Basic>(subject: &Subject<R>) {
    // The waiter may win the race for the free lock, but not every time.
    wait_until(|| {
        let served = subject.new_mutex(false);
        thread::scope(|scope| {
            let guard = served.lock();
            let waiter = subject.waiter(scope, || *served.lock() = true);
            // Far beyond the default patience.
            thread::sleep(Duration::from_millis(10));
            waiter.probe().wait_until_sound_asleep();
            drop(guard);
            served.try_lock().is_some_and(|served| !*served)
        })
    });
}
