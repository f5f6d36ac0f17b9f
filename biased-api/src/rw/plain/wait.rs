//! Waiting in line, to read or for the claim.

use super::line::Round;
use super::lock::{Obstacle, PlainRwLock, Side, Want};
use super::state::State;
use super::turn::{self, Watch, patience};
use super::wake;
use crate::rw::Limit;
use lock_support::internal::{
    MANY_YIELDS, Slept, earlier, has_passed, linger, now, prepare_to_sleep, retry, sleep,
};
use std::time::{Duration, Instant};

/// After this long a waiter yields no more before it sleeps, since one yield can last a time slice.
const TRYING: Duration = Duration::from_millis(1);
/// How often a thread that finds its line full looks again.
const FULL_LINE_POLL: Duration = Duration::from_millis(20);

type Outcome = Result<[State; 2], Obstacle>;

fn is_final(outcome: Outcome) -> bool {
    matches!(outcome, Ok(_) | Err(Obstacle::TooManyReaders))
}

impl PlainRwLock {
    /// Enters and returns the state that makes, or `None` at the limit.
    #[cold]
    pub(super) fn enter(&self, want: Want, limit: Limit) -> Option<State> {
        let mut outcome = self.attempt(want, false);
        if let Limit::Until(deadline) = limit
            && !is_final(outcome)
            && !has_passed(deadline)
        {
            let mut waiter = Waiter {
                lock: self,
                want,
                place: None,
            };
            outcome = waiter.wait(deadline);
            waiter.leave(outcome.is_ok());
        }
        if let Err(Obstacle::Turn(Side::Readers)) = outcome {
            // That turn only makes room for the last writer to come back, which is no cause to fail.
            outcome = self.attempt(want, true);
        }
        match outcome {
            Ok([before, after]) => {
                if want == Want::ReadUpgradably && before.is_reserved() {
                    wake::after_opening(self.bell(), self.line(Side::Readers).tally());
                }
                Some(after)
            }
            Err(Obstacle::TooManyReaders) => panic!("too many read guards of one RwLock"),
            Err(Obstacle::Turn(side)) => {
                turn::refused(self, side);
                None
            }
            Err(Obstacle::Claim) => None,
        }
    }
}

struct Waiter<'a> {
    lock: &'a PlainRwLock,
    want: Want,
    /// The round that it joined last.
    place: Option<Round>,
}

impl Waiter<'_> {
    fn is_admitted(&self) -> bool {
        let line = self.lock.line(self.want.side());
        self.place.is_some_and(|round| line.tally().admits(round))
    }

    fn wait(&mut self, deadline: Option<Instant>) -> Outcome {
        let (lock, side) = (self.lock, self.want.side());
        let (line, mut joined, mut watch) = (lock.line(side), None, Watch::default());
        // The latest time that is known to have come, and how long to keep trying from then.
        let (mut time, mut trying) = (now(), TRYING);
        loop {
            let mut outcome = Err(Obstacle::Claim);
            let mut attempt = || {
                outcome = lock.attempt(self.want, self.is_admitted());
                is_final(outcome)
            };
            let limit = earlier(time + trying, deadline);
            // Readers all get in together. Of many claimants that kept trying only one would, and
            // their polls would cut the throughput of 64 simulated cores to as little as a sixth.
            let yields = match side {
                Side::Readers => MANY_YIELDS,
                Side::Claimants => MANY_YIELDS / 2,
            };
            let _ = retry(yields, limit, &mut attempt)
                || side == Side::Readers && linger(lock.bell(), limit, attempt);
            let (Err(obstacle), false) = (outcome, is_final(outcome)) else {
                return outcome;
            };
            time = time.max(now());
            if deadline.is_some_and(|deadline| deadline <= time) {
                return outcome;
            }

            // Its patience runs from here. Until now it may only have been waiting for a core.
            let joined = *joined.get_or_insert(time);
            let Some(round) = self.keep_place() else {
                sleep(deadline.map_or(FULL_LINE_POLL, |end| FULL_LINE_POLL.min(end - time)));
                continue;
            };
            let mut alarm = Some(joined + patience(side, line.tally())).filter(|&due| time < due);
            if alarm.is_none() {
                line.call(round);
            }
            if let Obstacle::Turn(side) = obstacle {
                let Some(end) = watch.look(lock, side, time) else {
                    continue;
                };
                alarm = earlier(end, alarm);
            }
            let alarm = alarm.map_or(deadline, |alarm| earlier(alarm, deadline));
            (time, trying) = match (self.sleep(round, obstacle, alarm), alarm) {
                (Slept::TimedOut, Some(alarm)) => (time.max(alarm), Duration::ZERO),
                _ => (time.max(now()), TRYING),
            };
        }
    }

    /// Its round, which it joins if it has none or has missed its turn.
    fn keep_place(&mut self) -> Option<Round> {
        let line = self.lock.line(self.want.side());
        if !self.place.is_some_and(|round| line.tally().counts(round)) {
            prepare_to_sleep();
            self.place = line.join();
        }
        self.place
    }

    /// Sleeps until it is woken, or finds `obstacle` or its place gone.
    fn sleep(&self, round: Round, obstacle: Obstacle, alarm: Option<Instant>) -> Slept {
        let (lock, side) = (self.lock, self.want.side());
        let has_changed = || {
            let tally = lock.line(side).tally();
            !tally.counts(round)
                || lock.after_entry(lock.state(), self.want, tally.admits(round)) != Err(obstacle)
        };
        let ring = wake::ring_for(side, round);
        // SAFETY: The closure only loads atomics.
        let slept = unsafe { lock.bell().sleep_in_relay(ring, alarm, has_changed) };
        if side == Side::Readers {
            wake::give_back_cpu();
        }
        slept
    }

    /// Gives up its place, and passes on the wake-up that it may have had.
    fn leave(&self, has_entered: bool) {
        let (lock, side) = (self.lock, self.want.side());
        let Some(round) = self.place else { return };
        if self.is_admitted() {
            turn::note_progress(lock, side);
        }
        if lock.line(side).leave(round) {
            wake::after_turn(lock.bell(), side, round);
        }
        if !has_entered {
            wake::after_release(lock.bell(), lock.tallies());
        } else if side == Side::Readers {
            let tally = lock.line(side).tally();
            if tally.has_turn() {
                wake::more_readers(lock.bell(), tally.previous_round());
            } else if !lock.state().is_closed() {
                wake::more_readers(lock.bell(), tally.round());
            }
        }
    }
}
