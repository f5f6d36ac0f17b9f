//! The ways to wait without sleeping on a lock. Budgets of microseconds are measured in time,
//! because the pause instruction takes ten times longer on some processors than on others.

use super::clock::has_passed;
use crate::sync::{MODEL, now, spin_loop, yield_now};
use core::iter::repeat;
use std::time::{Duration, Instant};

/// About what it costs to go to sleep and be woken on a core that is in use.
pub(crate) const BRIEFLY: Duration = Duration::from_micros(10);

/// Enough that a hand-off between running threads usually needs no clock at all.
pub(crate) const POLLS_PER_READING: u32 = 24;

/// Polls `ready` closely for about `budget`. For a waiter that the lock will be handed to, where
/// any delay in noticing is time the lock stands idle.
#[inline]
pub fn spin_for(budget: Duration, mut ready: impl FnMut() -> bool) -> bool {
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

/// Tries `attempt` at growing intervals for some 20 µs, and keeps the core. A waiter that competes
/// for the lock must leave gaps: each attempt takes the cache line from a holder that would run at
/// full speed without it.
pub(crate) fn back_off(mut attempt: impl FnMut() -> bool) -> bool {
    const GAPS_NANOS: [u64; 7] = [300, 700, 1500, 3000, 4500, 5000, 5000];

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

/// Tries `attempt` a few times within a microsecond, which outlasts a short hold. These gaps are
/// counted, because reading the clock would take longer than the first of them.
#[inline]
pub fn retry_quickly(mut attempt: impl FnMut() -> bool) -> bool {
    const PAUSES: &[u32] = if MODEL { &[0] } else { &[1, 2, 4, 8] };

    PAUSES.iter().any(|&pauses| {
        (0..pauses).for_each(|_| spin_loop());
        attempt()
    })
}

/// Tries `attempt` a few times quickly, and then `yields` times more with a yield before each, which
/// lets a preempted holder run. It stops at `limit`, since one yield can last a time slice.
pub fn retry(yields: usize, limit: Option<Instant>, mut attempt: impl FnMut() -> bool) -> bool {
    retry_quickly(&mut attempt) || retry_yielding(yields, limit, attempt)
}

/// So many yields last about as long as waking an idle core does, so that two threads with shorter
/// holds can share a lock without sleeping.
pub const MANY_YIELDS: usize = 10;

/// The second half of [`retry`].
pub(crate) fn retry_yielding(
    yields: usize,
    limit: Option<Instant>,
    mut attempt: impl FnMut() -> bool,
) -> bool {
    let gaps_nanos = [0, 500, 1000, 2000].into_iter().chain(repeat(4000));
    let mut gaps = gaps_nanos
        .take(if MODEL { 0 } else { yields })
        .take_while(|_| !has_passed(limit));
    gaps.any(|gap| {
        let end = now() + Duration::from_nanos(gap);
        yield_now();
        while gap != 0 && now() < end {
            spin_loop();
        }
        attempt()
    })
}

/// Waits for a thread that is a few instructions, or one system call, from done. If it has been
/// preempted it may need our core, and if our priority is higher only sleeping gives it that.
#[derive(Default)]
pub struct Stall(u32);

impl Stall {
    /// Spins at first, then yields, and then sleeps.
    pub fn wait(&mut self) {
        self.0 = self.0.saturating_add(1);
        match self.0 {
            rounds if rounds < 64 || MODEL => spin_loop(),
            ..128 => yield_now(),
            _ => crate::sync::sleep(Duration::from_micros(50)),
        }
    }
}
