//! A waiter is served within one sweep, however eagerly the others come back.
//!
//! The fairlock's own tests check the exact bound, on machines and moves of their choosing.

use std::thread;

use super::Basic;
use crate::subject::Subject;

group!(serves_every_waiter_within_a_sweep);

/// How many later arrivals may be served before a waiter.
const MOST_OVERTAKES: usize = if usize::BITS >= 64 { 30 } else { 6 };

pub(crate) fn serves_every_waiter_within_a_sweep<R: Basic>(subject: &Subject<R>) {
    let log = &subject.new_mutex(Vec::new());
    // One lock throughout, and more waiters than it has seats.
    for waiters in [2, 3, 7, 32, 40].map(|wanted| subject.threads(wanted)) {
        // Enough for the first waiter alone to break the bound.
        let visits = |id| if id == 0 { MOST_OVERTAKES + 2 } else { 3 };
        thread::scope(|scope| {
            let _guard = log.lock();
            for id in 0..waiters {
                subject.waiter(scope, move || {
                    (0..visits(id)).for_each(|_| log.lock().push(id))
                });
            }
        });
        let served = std::mem::take(&mut *log.lock());
        for id in 0..waiters {
            let before = &served[..served.iter().position(|&it| it == id).unwrap()];
            // Only the first visits of those that queued sooner are not later arrivals.
            let sooner = (0..id).filter(|other| before.contains(other)).count();
            assert!(
                before.len() - sooner <= MOST_OVERTAKES,
                "{id} in {served:?}"
            );
        }
    }
}
