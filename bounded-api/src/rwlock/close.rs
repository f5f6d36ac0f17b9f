//! Getting the claim, closing the gate and waiting for the readers inside.

use super::open::{Claim, Trade};
use super::state::{
    BYPASSED, CLOSED, CLOSER_ASLEEP, HELD, OWED, PROMISED, READERS_ASLEEP, READERS_CLAIM, State,
    TURN,
};
use super::{PATIENCE_MICROS, RawRwLock};
use crate::api::interface::{Fairness, Limit};
use core::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use lock_support::internal::bounded::{self, LAPSE, Word};
use lock_support::internal::{
    Backstop, HAS_CLOCK, Heard, MODEL, Spinner, Stamp, Stop, Tracker, Usage, fence, has_passed,
    poll, prepare_to_sleep,
};
use std::time::{Duration, Instant};

/// Whether every reader that bypassed the count has left. It must only use atomics, and load with `Acquire`.
type HaveLeft<'a> = &'a mut dyn FnMut() -> bool;

/// How long a closer waits for a reader that may be suspended, or may be waiting for it in turn. Far
/// longer than a read lasts in a program that relies on new readers waiting behind a writer.
const STUCK: Duration = Duration::from_secs(1);

/// The same, for readers that came in by a turn while the closer was waiting. They could not have
/// avoided it, so it is more likely that they wait for it in turn.
const STUCK_AFTER_TURN: Duration = Duration::from_millis(50);

/// A few microseconds, which outlast a short read.
const ROUNDS: u32 = 8;

/// What `state` becomes when the thread with the claim begins to write, if nothing is in the way.
fn written(state: State) -> Option<State> {
    (!state.may_have_readers() && !state.owes_readers()).then(|| state.with(CLOSED).without(TURN))
}

/// The deadline of a caller that will wait.
fn will_wait(limit: Limit) -> Option<Option<Instant>> {
    match limit {
        Limit::Until(deadline) if !has_passed(deadline) => Some(deadline),
        _ => None,
    }
}

impl RawRwLock {
    #[cold]
    #[inline(never)]
    pub(super) fn claim_slowly(&self, limit: Limit) -> bool {
        let claim = Claim::of(self);
        claim.update(bounded::State::barged)
            || will_wait(limit)
                .is_some_and(|deadline| bounded::acquire(&claim, PATIENCE_MICROS, deadline))
    }

    /// Takes the lock exclusively, of bypassing readers too.
    #[doc(hidden)]
    #[cold]
    #[inline(never)]
    pub fn write_after(&self, limit: Limit, have_left: HaveLeft<'_>) -> bool {
        let at_once = |state: State| written(state.with_claim(state.claim().barged()?));
        // Acquire pairs with every release of a hold.
        if let Some(before) = self.update(Acquire, at_once) {
            if before.claim().is_slow() {
                // The release then knows whether it still is. It does not count readers as waiters.
                Usage::note(Stamp::now());
                Usage::time_hold(self.address());
            }
            return true;
        }
        let state = self.state();
        if will_wait(limit).is_some() {
            prepare_to_sleep();
        } else if !state.any(BYPASSED) || state.has_counted_readers() {
            return false;
        }
        self.claim_slowly(limit) && {
            let is_written = self.close(limit, have_left);
            if !is_written {
                self.trade(Trade::leaving(Fairness::Barging));
            }
            is_written
        }
    }

    /// Makes an upgradable hold exclusive, of bypassing readers too, or leaves it be at the limit.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock in upgradable mode.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn upgrade_after(&self, limit: Limit, have_left: HaveLeft<'_>) -> bool {
        self.write_from(HELD) || self.upgrade_slowly(limit, have_left)
    }

    #[cold]
    fn upgrade_slowly(&self, limit: Limit, have_left: HaveLeft<'_>) -> bool {
        let is_written = self.close(limit, have_left);
        if !is_written && self.state().any(CLOSED) {
            self.trade(Trade::keeping_claim());
        }
        is_written
    }

    /// Makes the thread with the claim a writer. At the limit it may leave the gate closed, but a
    /// caller that does not wait closes it only to write.
    fn close(&self, limit: Limit, have_left: HaveLeft<'_>) -> bool {
        // Nobody else changes this bit while we have the claim.
        let is_bypassed = self.state().any(BYPASSED);
        if is_bypassed {
            // Orders the claim before the search. Pairs with the bypassers' `SeqCst` accesses.
            fence(SeqCst);
        }
        let has_no_bypassers = !is_bypassed || have_left();
        let at_once = |state: State| written(state.without(BYPASSED));
        // Acquire pairs with every release of a hold.
        if has_no_bypassers && self.update(Acquire, at_once).is_some() {
            return true;
        }
        let Some(deadline) = will_wait(limit) else {
            return false;
        };
        let closed = State(self.0.fetch_or(CLOSED, Relaxed));
        if closed.any(OWED) && !self.sit_out_turn(closed.any(PROMISED), deadline) {
            return false;
        }
        let stuck = if closed.any(OWED) {
            STUCK_AFTER_TURN
        } else {
            STUCK
        };
        if is_bypassed {
            // Their releases are plain stores, which can miss that we sleep.
            if !self.drain(Backstop::FIRST, stuck, deadline, have_left) {
                return false;
            }
            self.withdraw(BYPASSED);
        }
        // Acquire pairs with the readers' releases.
        let is_empty = &mut || !State(self.0.load(Acquire)).has_counted_readers();
        self.drain(Backstop::lasting(stuck), stuck, deadline, is_empty)
    }

    /// Waits until the readers' turn is taken up, or ends it. Returns `false` at the deadline.
    fn sit_out_turn(&self, is_promised: bool, deadline: Option<Instant>) -> bool {
        let (began, length) = (Stamp::now(), if is_promised { STUCK } else { LAPSE });
        let is_taken = &mut || !self.state().any(OWED);
        if self.spin_as_closer(deadline, is_taken) {
            return true;
        }
        while HAS_CLOCK && let Some(left) = length.checked_sub(began.elapsed()) {
            match self.sleep_as_closer(Some(left), deadline, is_taken) {
                _ if is_taken() => return true,
                Heard::Deadline => return false,
                Heard::Timer => break,
                _ => {}
            }
        }
        self.withdraw(TURN);
        true
    }

    /// Waits behind the closed gate until `is_empty`. Returns `false` at the deadline.
    fn drain(
        &self,
        mut timer: Backstop,
        stuck: Duration,
        deadline: Option<Instant>,
        is_empty: HaveLeft<'_>,
    ) -> bool {
        if self.spin_as_closer(deadline, is_empty) {
            return true;
        }
        Tracker::before_closers_sleep();
        let began = Stamp::now();
        while !is_empty() {
            match self.sleep_as_closer(Some(timer.length()), deadline, is_empty) {
                Heard::Deadline => return is_empty(),
                // A clock that is coarse or frozen makes a timer fire early.
                Heard::Timer if began.elapsed() >= timer.length() => {}
                _ => continue,
            }
            if timer.length() >= stuck && self.state().any(READERS_ASLEEP) {
                self.withdraw(READERS_ASLEEP | READERS_CLAIM);
                self.readers().wake(true);
            }
            // So readers that keep overlapping cannot hold up the writer for ever.
            timer.lengthen();
        }
        true
    }

    /// Spins until `ready`, for no more than a moment if that has lately not paid.
    fn spin_as_closer(&self, deadline: Option<Instant>, ready: HaveLeft<'_>) -> bool {
        let is_slow = self.state().claim().is_slow();
        poll(if is_slow { 1 } else { ROUNDS }, &mut *ready)
            || !MODEL && !is_slow && {
                let spun = Spinner::without_yields(deadline).until(ready);
                if spun == Err(Stop::LongHold) {
                    bounded::note_long_hold(&Claim::of(self));
                }
                spun.is_ok()
            }
    }

    /// Sleeps once, unless `ready`, which must only use atomics.
    fn sleep_as_closer(
        &self,
        timer: Option<Duration>,
        deadline: Option<Instant>,
        ready: HaveLeft<'_>,
    ) -> Heard {
        let join = || {
            self.0.fetch_or(CLOSER_ASLEEP, Relaxed);
            // A bypasser's release that is under way shows within a moment.
            !poll(1, ready)
        };
        // SAFETY: We borrow the lock, and the closures only use atomics.
        let heard = unsafe {
            self.closer()
                .sleep(Stamp::now(), timer, deadline, join, || ())
        };
        self.withdraw(CLOSER_ASLEEP);
        heard
    }
}
