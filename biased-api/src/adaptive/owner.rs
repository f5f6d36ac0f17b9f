//! Taking a bias, and locking with one.

use super::biased::{Base, Biased};
use super::word::State;
use crate::{barrier, threads};
use bounded_api::internal::Limit;
use core::hint::cold_path;
use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::abort_on_unwind;

impl<B: Base> Biased<B> {
    /// If the caller is the owner, changes its holds to `change` of them, unless that is `None`.
    /// Otherwise returns `false`, and the caller must use the base. `change` must not panic.
    #[inline(always)]
    pub(super) fn step(&self, change: impl FnOnce(u8) -> Option<u8>) -> bool {
        self.step_to(|| change(self.holds.load(Relaxed)))
    }

    #[inline(always)]
    fn step_to(&self, holds: impl FnOnce() -> Option<u8>) -> bool {
        threads::step(self.word.key(), |token| {
            // Pairs with the barrier in `force`.
            barrier::light_fence();
            // If this passes, nobody else has held the lock since we took the bias.
            if self.word.is(State::Biased(token))
                && let Some(holds) = holds()
            {
                self.holds.store(holds, Relaxed);
                return true;
            }
            // Not rare, but this keeps the owner's path free of jumps.
            cold_path();
            false
        })
    }

    /// The two common ways in, for inlining: the owner takes its only hold, `hold`, or `try_base`
    /// succeeds. If that earns the bias, `undo` gives the base's hold back. Only a caller without
    /// a `limit` waits for what a first bias needs.
    #[inline(always)]
    pub(super) fn acquire_quickly(
        &self,
        hold: u8,
        limit: Limit,
        try_base: impl FnOnce(&B) -> bool,
        undo: impl FnOnce(&B),
    ) -> bool {
        self.step(|holds| (holds == 0).then_some(hold))
            || try_base(&self.base)
                && (!self.policy.extend_run()
                    || self.consider_bias(hold, limit == Limit::NONE, undo))
    }

    /// The two common ways out, for inlining: the owner gives up its only hold, which is `hold` or,
    /// if that is `None`, exclusive; or the lock is unbiased and `release` runs.
    #[inline(always)]
    pub(super) fn release_quickly(&self, hold: Option<u8>, release: impl FnOnce(&B)) -> bool {
        let is_only = || hold.is_none_or(|hold| self.holds.load(Relaxed) == hold);
        self.step_to(|| is_only().then_some(0)) || {
            let is_unbiased = self.is_unbiased();
            if is_unbiased {
                release(&self.base);
            }
            is_unbiased
        }
    }

    /// Trades the caller's `hold` of the base for one as the owner, if its run has earned that.
    /// Returns whether it has either.
    #[cold]
    #[inline(never)]
    fn consider_bias(&self, hold: u8, may_wait: bool, undo: impl FnOnce(&B)) -> bool {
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
            if !threads::is_enrolled() {
                if !self.seize() {
                    return false;
                }
                // SAFETY: We have just seized it.
                unsafe { self.base.settle(0) };
                self.word.publish(State::UNVISITED);
            }
            let share = has_barrier().then(threads::enrol).flatten();
            let Some(share) = share.filter(|_| self.seize()) else {
                return false;
            };
            self.holds.store(0, Relaxed);
            self.policy.begin_bias();
            self.word.publish(State::Biased(share.into_token()));
            true
        })
    }

    /// Seizes the base and leaves the word `Changing`, if the lock is free and has no visitors.
    fn seize(&self) -> bool {
        if !self.word.change(State::UNVISITED, State::Changing) {
            return false;
        }
        let is_seized = self.base.seize();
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
