//! Waiting for a lock that will be handed over: spin while the queue moves, and otherwise sleep.
//!
//! A release that loads no flags is a plain store, and misses a waiter that falls asleep in between.
//! So unless `EXACT` is up, the waiter that raises `ASLEEP` sets a [`Backstop`], and on waking does
//! for the other sleepers what that release would have done. So does each later arrival, since a busy
//! lock would otherwise stand still until that timer.

use super::flags::{ASLEEP, EXACT, Flags, SLOW};
use super::protocol::{Key, Protocol};
use super::spinning::{Progress, keep_up_to_date, rounds_for, spin};
use super::waiter::{Poller, Waiter};
use crate::sync::{HAS_CLOCK, MODEL};
use crate::waiting::clock::Stamp;
use crate::waiting::parking::{Backstop, Sleep, Slept, wake_all, wake_among};
use crate::waiting::spin::{PAUSES_PER_ROUND, Spinner, poll};
use crate::waiting::usage::Usage;
use core::ptr;
use std::time::Instant;

/// About one hand-off between running threads.
const HAND_OFF_PAUSES: u32 = 12;

/// How many sleepers an arrival looks at. Few can fall asleep during one release, and thousands during
/// one hold.
const FIRST_SLEEPERS: usize = 4;

/// Tells a sleeper that the hold before its own was shorter than a wake-up.
pub(super) const CONVOY: usize = 1;

/// A sleeper's token is the address of one of these, on its stack.
type IsDue<'a> = &'a (dyn Fn() -> bool + Sync);

/// Whether the lock is ready for the sleeper with `token`.
///
/// # Safety
///
/// The token must be from [`Key::Turn`], whose lock the caller holds.
pub(super) unsafe fn is_due(token: usize) -> bool {
    // SAFETY: Only `sleep` parks there, and it does not return without that lock.
    unsafe { (*ptr::with_exposed_provenance::<IsDue<'_>>(token))() }
}

/// Wakes the sleeper that the lock is ready for, if it is among the first `most`.
#[cold]
fn wake_missed(lock: &impl Protocol, most: usize) {
    // SAFETY: The key is within the lock, and the sleepers vouch for their closures.
    unsafe { wake_among(Key::Turn.of(lock), most, |token| is_due(token), |_| 0) };
}

/// Waits until the lock is the waiter's, or returns `false` at the deadline.
///
/// # Safety
///
/// The closures of `waiter` must not panic or call into `parking_lot_core`.
#[inline]
pub(super) unsafe fn await_turn(
    lock: &impl Protocol,
    mut waiter: Waiter<impl FnMut() -> u32, impl Fn() -> bool + Sync, impl Fn() -> u32>,
    deadline: Option<Instant>,
) -> bool {
    let look = || (lock.flags().get(), Progress::of(&waiter.progress));
    // It has the lock's cache line now. One that polls there will have it again, and should begin at once.
    let seen = waiter.polls_elsewhere.then(look);
    keep_up_to_date();
    let mut poller = Poller::new();
    if !MODEL && poller.poll_for(HAND_OFF_PAUSES, &mut waiter.poll) {
        return true;
    }
    let mut rounds =
        |rounds, poll: &mut _| !MODEL && poller.poll_for(rounds * PAUSES_PER_ROUND, poll);
    let (up, mut progress) = seen.unwrap_or_else(look);
    if up & (ASLEEP | EXACT) == ASLEEP {
        wake_missed(lock, FIRST_SLEEPERS);
    }
    if up & SLOW == 0 && rounds(rounds_for(up == 0), &mut waiter.poll) {
        return true;
    }
    let (mut backstop, mut now) = (None, Stamp::now());
    Usage::begin_wait(now);
    let is_served = loop {
        let mut spinner = Spinner::new(now, deadline);
        let rounds = |count| rounds(count, &mut waiter.poll);
        if spin(lock.flags(), &mut spinner, &mut progress, rounds) {
            // The last reading will do, since the clock would now be read with the lock held.
            now = spinner.now;
            break true;
        }
        let has_turn = &mut || (waiter.poll)() == 0;
        // SAFETY: The caller vouches for the closures.
        let outcome = unsafe { sleep(lock, deadline, &mut backstop, has_turn, &waiter.is_due) };
        now = Stamp::now();
        if let Some(is_served) = outcome {
            break is_served;
        }
    };
    Usage::end_wait(now);
    is_served
}

/// Sleeps once. Returns whether the waiter has the lock, if its wait is over.
///
/// # Safety
///
/// The closures must not panic or call into `parking_lot_core`.
unsafe fn sleep(
    lock: &impl Protocol,
    deadline: Option<Instant>,
    backstop: &mut Option<Backstop>,
    has_turn: &mut dyn FnMut() -> bool,
    is_due: IsDue<'_>,
) -> Option<bool> {
    let (key, flags) = (Key::Turn.of(lock), lock.flags());
    // Both flags change only under the queue's lock.
    let needs_timer = |up| HAS_CLOCK && up & EXACT == 0 && (backstop.is_some() || up & ASLEEP == 0);
    let timer = needs_timer(flags.get()).then(|| backstop.unwrap_or(Backstop::FIRST));
    let (mut has_joined, mut is_served) = (false, false);
    let join = || {
        let up = flags.get();
        if needs_timer(up) != timer.is_some() {
            return false;
        }
        has_joined = true;
        if up & ASLEEP == 0 {
            flags.raise(ASLEEP);
        }
        // A release that is under way shows within a moment, unless its thread has lost its core.
        is_served = if timer.is_some() {
            poll(1, &mut *has_turn)
        } else {
            has_turn()
        };
        !is_served
    };
    let sleep = Sleep {
        key,
        token: ptr::from_ref(&is_due).expose_provenance(),
        timer: timer.map(Backstop::length),
        deadline,
    };
    // SAFETY: The key is within the lock, and the caller vouches for `has_turn`.
    let slept = unsafe { sleep.run(join, || ()) };
    if has_joined {
        *backstop = timer;
    }
    if slept == Slept::Woken(CONVOY) {
        Usage::end_convoy(Stamp::now());
    }
    if is_served || has_turn() {
        return Some(true);
    }
    match slept {
        Slept::Refused | Slept::Woken(_) => return None,
        Slept::Timer => {
            backstop.iter_mut().for_each(Backstop::lengthen);
            wake_missed(lock, usize::MAX);
            return None;
        }
        // The first to go back to sleep takes over the backstop.
        // SAFETY: The key is within the lock, and the closure only changes its flags.
        Slept::Deadline if backstop.is_some() => unsafe {
            wake_all(key, || flags.lower(ASLEEP));
        },
        Slept::Deadline => {}
    }
    Some(false)
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;
    use crate::fair::policy::Wait;
    use core::sync::atomic::AtomicU32;
    use std::{sync::Barrier, thread, time::Duration};

    /// Only the flags of a lock.
    struct Bare(AtomicU32);

    // SAFETY: It never grants the lock.
    unsafe impl Protocol for Bare {
        const UNLOCKED: Self = Self(AtomicU32::new(0));

        fn flags(&self) -> &impl Flags {
            &self.0
        }
        fn try_acquire(&self) -> bool {
            false
        }
        fn acquire_if_idle(&self) -> bool {
            false
        }
        fn acquire<W: Wait>(&self) -> bool {
            false
        }
        unsafe fn release<W: Wait>(&self) {}
        fn is_held(&self) -> bool {
            true
        }
        fn has_queue(&self) -> bool {
            true
        }
    }

    /// The sleepers have no backstop here, so only the arrival can wake one.
    #[test]
    fn an_arrival_wakes_the_sleeper_that_a_release_has_missed() {
        for due in 0..FIRST_SLEEPERS {
            let (lock, has_joined) = (&Bare(AtomicU32::new(0)), &Barrier::new(2));
            let sleep = |place| {
                let is_due: IsDue<'_> = &|| place == due;
                let sleep = Sleep {
                    key: Key::Turn.of(lock),
                    token: ptr::from_ref(&is_due).expose_provenance(),
                    timer: None,
                    deadline: Some(Instant::now() + Duration::from_secs(30)),
                };
                let join = || (lock.0.raise(ASLEEP), has_joined.wait(), true).2;
                // SAFETY: The key is within the lock, and the closures do not park.
                unsafe { sleep.run(join, || ()) }
            };
            thread::scope(|scope| {
                let start = |place| (scope.spawn(move || sleep(place)), has_joined.wait()).0;
                let mut sleepers: std::vec::Vec<_> = (0..FIRST_SLEEPERS).map(start).collect();
                let mut polls = (0..2 * HAND_OFF_PAUSES).rev();
                let arrival = Waiter {
                    poll: || polls.next().map_or(0, |left| left.min(1)),
                    polls_elsewhere: false,
                    is_due: || false,
                    progress: || 0,
                };
                // SAFETY: The closures do nothing.
                assert!(unsafe { await_turn(lock, arrival, None) });
                assert!(sleepers.remove(due).join().unwrap() == Slept::Woken(0));
                // SAFETY: The key is within the lock, and the closure does nothing.
                unsafe { wake_all(Key::Turn.of(lock), || ()) };
            });
        }
    }
}
