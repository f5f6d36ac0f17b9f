//! Taking a bias, and locking with one.

use super::biased::{Base, Biased, LEAVING};
use super::word::State;
use crate::barrier;
use crate::holds::Holds;
use crate::loads::unraced;
use crate::threads::{self, Token};
use bounded_api::internal::Limit;
use core::hint::cold_path;
use core::sync::atomic::Ordering::{Relaxed, Release};
use lock_support::internal::abort_on_unwind;

impl<B: Base> Biased<B> {
    /// If the caller is the owner, changes its holds to `change` of them, unless that is `None`.
    /// Otherwise returns `false`, and the caller must use the base. `change` must not panic.
    #[inline(always)]
    pub(super) fn step(&self, change: impl FnOnce(u32) -> Option<u32>) -> bool {
        threads::step(self.word.key(), |token| self.change_holds(token, change))
    }

    /// The body of a step.
    #[inline(always)]
    fn change_holds(&self, token: Token, change: impl FnOnce(u32) -> Option<u32>) -> bool {
        let holds = || match B::IS_MUTEX {
            // By (6), a thread that was sent our guard may be writing them.
            true => self.holds.load(Relaxed),
            // SAFETY: By (1) the bias lasts until the step ends, and meanwhile only we write them.
            false => unsafe { unraced!(self.holds) },
        };
        // Pairs with the barrier in `force`.
        barrier::light_fence();
        // If this passes, nobody else has held the lock since we took the bias.
        if self.word.is(State::Biased(token))
            && let Some(holds) = change(holds())
        {
            self.holds.store(holds, Relaxed);
            return true;
        }
        // Not rare, but this keeps the owner's path free of jumps.
        cold_path();
        false
    }

    /// Takes `hold` as the owner, if that has no other.
    #[inline(always)]
    pub(super) fn acquire_as_owner(&self, hold: u32) -> bool {
        self.step(|holds| (holds == 0).then_some(hold))
    }

    /// Gives up the owner's only hold, which is `hold` or, if that is `None`, exclusive.
    #[inline(always)]
    pub(super) fn release_as_owner(&self, hold: Option<u32>) -> bool {
        let release = |holds| hold.is_none_or(|hold| holds == hold).then_some(0);
        threads::last_step(self.word.key(), |token| self.change_holds(token, release))
    }

    /// Unlocks a mutex, if the caller is its owner. Otherwise the caller still holds it, and must
    /// [`stay`](Self::stay) before it ends a bias.
    #[inline(always)]
    pub(super) fn leave_as_owner(&self) -> bool {
        self.holds.store(LEAVING, Relaxed);
        // Pairs with the barrier in `force`.
        barrier::light_fence();
        if !self.word.is(State::Biased(threads::own_token())) {
            cold_path();
            return false;
        }
        // Release pairs with `is_in_step`.
        self.holds.store(0, Release);
        true
    }

    /// Ends the step of a [`leave_as_owner`](Self::leave_as_owner) that has failed.
    pub(super) fn stay(&self) {
        // Relaxed: the hold goes on, and its release by the base orders it.
        self.holds.store(Holds::WRITER, Relaxed);
    }

    /// Trades a `hold` that the caller got of the base at once for one as the owner, if its run has earned
    /// that, and returns whether it has either. `undo` gives the base's hold back. Only a caller that
    /// `may_wait` waits for what a first bias needs.
    #[cold]
    pub(super) fn consider_bias(&self, hold: u32, may_wait: bool, undo: impl FnOnce(&B)) -> bool {
        // The profiler begins each `lock` with an attempt.
        let may_wait = may_wait || lock_support::internal::Tracker::is_profiling();
        let is_possible = || {
            threads::is_enrolled() && barrier::is_ready() || may_wait && !barrier::is_ruled_out()
        };
        if !self.policy.is_earned() || !self.word.is(State::UNVISITED) || !is_possible() {
            return true;
        }
        undo(&self.base);
        self.take_bias(barrier::register_unless_begun) && self.step(|_| Some(hold))
    }

    /// Biases a free, unbiased lock to the calling thread, if `has_barrier`.
    fn take_bias(&self, has_barrier: fn() -> bool) -> bool {
        abort_on_unwind(|| {
            // Enrolling may wait, which the caller must not do with a hold.
            if !threads::is_enrolled() && !self.base.is_free() {
                return false;
            }
            let share = has_barrier().then(threads::enrol).flatten();
            let Some(share) = share.filter(|share| self.seize(share.token())) else {
                return false;
            };
            // By (6) a mutex's last holder may have written them since `seize` cleared them.
            self.holds.store(0, Relaxed);
            self.policy.begin_bias();
            self.word.publish(State::Biased(share.into_token()));
            true
        })
    }

    /// Seizes the base and leaves the word `Changing`, if the lock is free and has no visitors.
    fn seize(&self, heir: Token) -> bool {
        let free = State::UNVISITED;
        if !self.word.is(free) || !self.begin(heir, free, State::taking(heir)) {
            return false;
        }
        self.holds.store(0, Relaxed);
        // The child of a `fork` that finds the base seized must find no holds of an earlier bias.
        core::sync::atomic::fence(Release);
        // SAFETY: All other uses of the base need a visit or a hold. By (2) and (4) there is neither.
        let is_seized = unsafe { self.base.seize() };
        if !is_seized {
            self.word.publish(State::UNVISITED);
        }
        is_seized
    }

    pub(super) fn move_bias_here(&self) -> bool {
        if matches!(self.word.get(), State::Biased(owner) if threads::is_current(owner.to_bits())) {
            return true;
        }
        !self.owner_is_in_the_way(|holds| holds != 0)
            && self.visit(Limit::Try).is_some()
            && self.take_bias(barrier::prepare_process_barrier)
    }
}
