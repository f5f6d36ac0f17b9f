//! Spinning for a length of time. Budgets are not counts, because the pause instruction takes ten
//! times longer on some processors than on others.

use crate::sync::{MODEL, now, spin_loop};
use std::time::Duration;

/// Polls `ready` closely for about `budget`. For a waiter that the lock will be handed to, where any
/// delay in noticing is time the lock stands idle.
#[inline]
pub fn spin_for(budget: Duration, mut ready: impl FnMut() -> bool) -> bool {
    /// Enough that a hand-off between running threads usually needs no clock at all.
    const POLLS_PER_READING: u32 = 24;

    if MODEL {
        return ready();
    }
    let mut end = None;
    loop {
        for _ in 0..POLLS_PER_READING {
            if ready() {
                return true;
            }
            spin_loop();
        }
        let now = now();
        if now >= *end.get_or_insert(now + budget) {
            return false;
        }
    }
}

/// Tries `attempt` at growing intervals for some 20 µs. For a waiter that competes for the lock:
/// each attempt takes the cache line from a holder that would run at full speed without it.
pub fn back_off(mut attempt: impl FnMut() -> bool) -> bool {
    const GAPS_NANOS: [u64; 9] = [0, 100, 300, 750, 1500, 3000, 4000, 5000, 5000];

    if MODEL {
        return attempt();
    }
    GAPS_NANOS.into_iter().any(|gap| {
        let end = now() + Duration::from_nanos(gap);
        while now() < end {
            spin_loop();
        }
        attempt()
    })
}
