//! While at most 32 threads wait, each is served before any is served twice.

use std::thread;

use super::Basic;
use crate::subject::Subject;

group!(serves_every_waiter_before_any_twice);

pub(crate) fn serves_every_waiter_before_any_twice<R: Basic>(subject: &Subject<R>) {
    let log = &subject.new_mutex(Vec::new());
    // One lock throughout, so that the sweeps start from different places.
    for waiters in [2, 3, 7, 32, 31].map(|wanted| subject.threads(wanted)) {
        thread::scope(|scope| {
            let _guard = log.lock();
            for id in 0..waiters {
                subject.waiter(scope, move || (0..3).for_each(|_| log.lock().push(id)));
            }
        });
        let served = std::mem::take(&mut *log.lock());
        let mut first_sweep = served[..waiters].to_vec();
        first_sweep.sort_unstable();
        assert_eq!(first_sweep, Vec::from_iter(0..waiters), "in {served:?}");
    }
}
