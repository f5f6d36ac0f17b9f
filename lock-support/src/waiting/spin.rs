//! The ways to wait without sleeping on a lock.
//!
//! Every spin is counted. The clock can only end one sooner, which is needed because the
//! pause instruction takes ten times longer on some processors than on others.

use super::clock::{Stamp, has_passed};
use super::sharing::{Core, YIELD_MICROS};
use crate::sync::{MODEL, sleep, spin_loop, yield_now};
use std::time::{Duration, Instant};

/// The longest that a waiter spins through one hold. It covers a hold of 50 µs and the wake-up of
/// an idle virtual core, so that one sleeper does not put the next to sleep, and so on for good.
pub(crate) const SPIN_MICROS: u32 = 120;

/// Some 0.4 to 1.5 µs on recent processors: enough for a hand-off between running threads.
pub(crate) const PAUSES_PER_ROUND: u32 = 32;

#[inline]
fn pause(times: u32) {
    (0..times).for_each(|_| spin_loop());
}

/// Polls `ready` for so many rounds.
#[inline]
pub fn poll(rounds: u32, mut ready: impl FnMut() -> bool) -> bool {
    let pauses = if MODEL { 0 } else { rounds * PAUSES_PER_ROUND };
    ready()
        || (0..pauses).any(|_| {
            spin_loop();
            ready()
        })
}

/// Makes a few `tries` at `attempt`, within about the time of a short hold. That needs no clock.
///
/// The gaps double, so that a release is noticed within about the length of the hold. Beginning with 6
/// pauses cost threads that go hand over hand a third of their speed.
#[inline]
pub fn retry(tries: u32, mut attempt: impl FnMut() -> bool) -> bool {
    !MODEL
        && (0..tries).any(|tried| {
            pause(1 << tried);
            attempt()
        })
}

/// Growing gaps between attempts, for some microseconds. A thread that competes for a lock must leave
/// those: each attempt takes the cache line from a holder that would run at full speed without it.
pub struct BackOff {
    gaps: u32,
    deadline: Option<Instant>,
}

impl BackOff {
    /// As many as parking_lot has yields.
    const MOST_GAPS: u32 = if MODEL { 0 } else { 7 };

    /// Gaps that end at `deadline`.
    #[inline]
    pub fn new(deadline: Option<Instant>) -> Self {
        Self { gaps: 0, deadline }
    }

    /// Passes the next gap, or returns `false` if there is none.
    ///
    /// If it `may_yield`, that begins with a yield. On a core of its own that is only a pause. On a
    /// shared one, threads then change places while they hold nothing, so that few are preempted in a hold,
    /// and a thread that has lost its core soon has it back. Programs on parking_lot have come to rely on that.
    #[inline]
    pub fn pause(&mut self, may_yield: bool) -> bool {
        if self.gaps == Self::MOST_GAPS || has_passed(self.deadline) {
            return false;
        }
        if may_yield {
            yield_now();
        } else {
            pause(PAUSES_PER_ROUND);
        }
        pause(self.gaps * PAUSES_PER_ROUND / 2);
        self.gaps += 1;
        true
    }

    /// Tries `attempt` after each gap, until it succeeds.
    #[inline]
    pub fn until(mut self, may_yield: bool, mut attempt: impl FnMut() -> bool) -> bool {
        while self.pause(may_yield) {
            if attempt() {
                return true;
            }
        }
        false
    }
}

/// Why a [`Spinner`] stops.
#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    /// The hold has outlasted the spin.
    LongHold,
    /// Another thread wants the core, or the deadline has passed.
    Interrupted,
}

/// The budget of a waiter that the lock will be handed to, where any delay in noticing is time that
/// the lock stands idle. It is spent between rounds of polling.
pub struct Spinner {
    began: Stamp,
    /// Its last reading of the clock.
    pub(crate) now: Stamp,
    yielded: Stamp,
    rounds: u32,
    deadline: Option<Instant>,
    may_yield: bool,
}

impl Spinner {
    /// Ends the spin if the clock does not.
    const MOST_ROUNDS: u32 = 512;

    /// The budget for a spin that `began` then.
    pub fn new(began: Stamp, deadline: Option<Instant>) -> Self {
        Self {
            began,
            now: began,
            yielded: began,
            rounds: 0,
            deadline,
            may_yield: true,
        }
    }

    /// A third of that budget, and no yields: beside busy threads each may cost a time slice.
    pub fn without_yields(deadline: Option<Instant>) -> Self {
        Self {
            may_yield: false,
            ..Self::new(Stamp::now(), deadline)
        }
    }

    /// Polls `ready` until it holds or the budget is spent.
    #[inline]
    pub fn until(&mut self, mut ready: impl FnMut() -> bool) -> Result<(), Stop> {
        while !poll(1, &mut ready) {
            self.next_round()?;
        }
        Ok(())
    }

    /// Follows a round in which the queue moved.
    pub(crate) fn start_over(&mut self) {
        *self = Self::new(Stamp::now(), self.deadline);
    }

    /// Follows a round in vain. Now and then it yields, since the holder may need this core.
    pub(crate) fn next_round(&mut self) -> Result<(), Stop> {
        self.rounds += 1;
        let now = Stamp::now();
        self.now = now;
        let budget = if self.may_yield {
            SPIN_MICROS
        } else {
            SPIN_MICROS / 3
        };
        if MODEL || self.rounds == Self::MOST_ROUNDS || now.micros_since(self.began) > budget {
            return Err(Stop::LongHold);
        }
        let is_time_to_yield = self.may_yield && now.micros_since(self.yielded) > YIELD_MICROS;
        if has_passed(self.deadline) || is_time_to_yield && !self.has_core_to_itself() {
            return Err(Stop::Interrupted);
        }
        Ok(())
    }

    fn has_core_to_itself(&mut self) -> bool {
        /// Without yields, it spins for about what it costs to sleep on a core that is in use.
        const BLIND_SPIN_MICROS: u32 = 10;

        match Core::probe(self.now) {
            Some(yielded) => {
                self.yielded = yielded;
                Core::get() == Core::Own
            }
            None => self.now.micros_since(self.began) < BLIND_SPIN_MICROS,
        }
    }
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
            _ => sleep(Duration::from_micros(50)),
        }
    }
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;

    #[test]
    fn backing_off_ends_with_the_attempt_in_which_the_deadline_passes() {
        for may_yield in [false, true] {
            let (wait, mut attempts) = (Duration::from_millis(5), 0);
            let outlast = || {
                attempts += 1;
                sleep(wait);
                false
            };
            assert!(!BackOff::new(Some(Instant::now() + wait)).until(may_yield, outlast));
            assert!(attempts <= 1);
        }
    }
}
