//! What the thread with the claim does: close the lock, write, and pass the lock on.

use super::lock::{PlainRwLock, Side, Want};
use super::state::{BYPASSED, CLAIMED, CLOSED, KEPT, OWED, State, WRITING};
use super::turn::{self, Watch};
use super::{sleeper, wake};
use crate::rw::{Fairness, Limit};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use lock_support::internal::{earlier, fence, has_passed, now, prepare_to_sleep};

/// Whether every reader that bypassed the count has left. It must only load atomics, with `Acquire`.
pub(crate) type HaveLeft<'a> = &'a mut dyn FnMut() -> bool;

/// Which lines a release promises a turn, whether or not they have called for one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Promise {
    Nobody,
    Readers,
    Both,
}

impl From<Fairness> for Promise {
    #[inline(always)]
    fn from(fairness: Fairness) -> Self {
        match fairness {
            Fairness::Barging => Self::Nobody,
            Fairness::Fair => Self::Both,
        }
    }
}

/// Getting in.
impl PlainRwLock {
    /// Makes the lock written if its whole state is `ours`.
    #[inline(always)]
    pub(super) fn write_from(&self, ours: usize) -> bool {
        // Acquire pairs with every release of a hold.
        let swapped = self.state.compare_exchange(ours, WRITING, Acquire, Relaxed);
        swapped.is_ok()
    }

    /// Whether the caller will not wait, and readers are in its way.
    fn is_futile(&self, limit: Limit) -> bool {
        let state = self.state();
        let is_futile = (state.has_readers() || self.owes_readers(state))
            && !matches!(limit, Limit::Until(deadline) if !has_passed(deadline));
        if is_futile && !state.has_readers() {
            turn::refused(self, Side::Readers);
        }
        is_futile
    }

    /// Takes the lock exclusively, of bypassing readers too.
    #[cold]
    pub(crate) fn write_after(&self, limit: Limit, have_left: HaveLeft<'_>) -> bool {
        if self.is_futile(limit) {
            return false;
        }
        if limit != Limit::Try {
            prepare_to_sleep();
        }
        self.enter(Want::Write, limit)
            .is_some_and(|state| state.is_written() || self.drain_or_reopen(limit, have_left, 0))
    }

    /// Makes an upgradable hold exclusive, of bypassing readers too, or leaves it be at the limit.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock in upgradable mode.
    #[inline]
    pub(crate) unsafe fn upgrade_after(&self, limit: Limit, have_left: HaveLeft<'_>) -> bool {
        self.write_from(CLAIMED) || self.upgrade_slowly(limit, have_left)
    }

    #[cold]
    fn upgrade_slowly(&self, limit: Limit, have_left: HaveLeft<'_>) -> bool {
        !self.is_futile(limit) && {
            self.state.fetch_or(CLOSED, Relaxed);
            self.drain_or_reopen(limit, have_left, CLAIMED)
        }
    }

    /// Makes the closer a writer, or at the limit leaves it the part `kept` of the state.
    fn drain_or_reopen(&self, limit: Limit, have_left: HaveLeft<'_>, kept: usize) -> bool {
        let drained = self.drain(limit, have_left);
        if !drained {
            self.trade_claim(State(kept), Promise::Nobody);
        }
        drained
    }

    fn drain(&self, limit: Limit, have_left: HaveLeft<'_>) -> bool {
        // Nobody else sets or clears these flags while the lock is closed.
        let state = self.state();
        if state.any(OWED) {
            if !self.await_turn_of_readers(limit) {
                return false;
            }
            self.state.fetch_and(!OWED, Relaxed);
        }
        if state.any(BYPASSED) {
            // Orders the closing before the search. Pairs with the bypassers' `SeqCst` accesses.
            fence(SeqCst);
            if !self.wait_as_closer(limit, have_left) {
                return false;
            }
            self.state.fetch_and(!BYPASSED, Relaxed);
        }
        // A reader whose turn has only just lapsed can still slip in, so look and take in one step.
        self.wait_as_closer(limit, &mut || {
            !self.state().has_readers() && self.write_from(CLAIMED | CLOSED)
        })
    }

    fn await_turn_of_readers(&self, limit: Limit) -> bool {
        let mut is_over = || !self.line(Side::Readers).tally().has_turn();
        let Limit::Until(deadline) = limit else {
            return is_over();
        };
        let (mut watch, mut time) = (Watch::default(), now());
        while let Some(end) = watch.look(self, Side::Readers, time) {
            let alarm = earlier(end, deadline);
            if self.wait_as_closer(Limit::Until(alarm), &mut is_over) {
                break;
            }
            if alarm == deadline {
                turn::refused(self, Side::Readers);
                return false;
            }
            time = end.max(now());
        }
        true
    }

    /// `ready` must only use atomics.
    fn wait_as_closer(&self, limit: Limit, ready: &mut dyn FnMut() -> bool) -> bool {
        ready()
            || matches!(limit, Limit::Until(deadline)
                // SAFETY: Every `ready` in this file, and `HaveLeft`, only uses atomics.
                if unsafe { sleeper::wait_until(self.bell(), wake::CLOSER, deadline, ready) })
    }
}

/// Getting out. Each of these is done with the lock once it has changed `state`.
impl PlainRwLock {
    /// Ends a write, and leaves the holds `kept`.
    #[inline(always)]
    pub(super) fn end_write(&self, kept: State, promise: Promise) {
        let (bell, [readers, claimants]) = (self.bell(), self.tallies());
        let is_promised =
            promise != Promise::Nobody && !(readers.is_empty() && claimants.is_empty());
        if is_promised || readers.either_is_due(claimants) {
            return self.trade_claim(kept, promise);
        }
        // Release pairs with every entry. Nobody else changes a written state, so a store will do.
        self.state.store(kept.0, Release);
        if bell.has_sleepers() {
            wake::after_release(bell, [readers, claimants]);
        }
    }

    /// Trades the claim, in any of its forms, for the holds `kept`, and begins the turns that are
    /// due.
    #[inline(never)]
    pub(super) fn trade_claim(&self, kept: State, promise: Promise) {
        // Only the claimant changes `CLOSED`.
        let (state, before) = (self.state(), self.line(Side::Readers).tally());
        let readers = self.line(Side::Readers).admit(promise != Promise::Nobody);
        let mut ours = kept.0 | if readers.has_turn() { OWED } else { 0 };
        let line = self.line(Side::Claimants);
        let claimants = if kept.any(CLAIMED) {
            line.tally()
        } else {
            let claimants = line.admit(promise == Promise::Both);
            // After a write, newcomers wait out the readers' turn too. Otherwise the first readers to
            // wake would keep the cores, and a writer that wants to come back would wait for them.
            if readers.has_turn() && kept.0 == 0 && state.is_written() {
                ours |= CLOSED;
            } else if claimants.has_turn() {
                // A lock that was open to readers stays so.
                ours |= if state.any(CLOSED) { CLOSED } else { KEPT };
            }
            claimants
        };
        let bell = self.bell();
        // The readers' turn moves on when it begins, and the claimants' whenever the claim does.
        if readers.has_turn() && !readers.is_no_further_than(before) {
            turn::note_progress(self, Side::Readers);
        }
        if claimants.has_turn() {
            turn::note_progress(self, Side::Claimants);
        }
        let trade = |state| Some((state & !(WRITING | OWED)) + ours);
        // Release pairs with every entry.
        let _ = self.state.try_update(Release, Relaxed, trade);
        match (bell.has_sleepers(), kept.any(CLAIMED)) {
            (false, _) => {}
            (true, true) => wake::after_opening(bell, readers),
            (true, false) => wake::after_release(bell, [readers, claimants]),
        }
    }
}
