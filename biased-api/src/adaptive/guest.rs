//! Ending a bias, and keeping a new one off while the base is in use.

use super::biased::{Base, Biased};
use super::policy::Ending;
use super::word::{State, Visit};
use crate::barrier;
use crate::threads::{self, Share, Token};
use bounded_api::internal::Limit;
use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::{MODEL, abort_on_unwind, has_passed, now, poll, sleep};
use std::time::Duration;

/// How long a guest polls for an answer before it pays for a barrier: some 2 µs against 10.
const ASK_ROUNDS: u32 = 4;
/// How long a caller that will not wait polls for another thread's step or revocation. It outlasts
/// either if that thread is running.
const TRY_ROUNDS: u32 = 64;
/// How long a guest waits if the system refuses the barrier, before it panics.
const LAST_RESORT: Duration = Duration::from_secs(1);

/// Waits for another thread to get on, until `ready`. Returns `false` at the limit.
fn stall_until(limit: Limit, mut ready: impl FnMut() -> bool) -> bool {
    let Limit::Until(deadline) = limit else {
        return poll(TRY_ROUNDS, ready);
    };
    if !MODEL && !has_passed(deadline) && poll(TRY_ROUNDS / 4, &mut ready) {
        return true;
    }
    while !ready() {
        if has_passed(deadline) {
            return false;
        }
        // That thread may need this core. A yield would give it a whole time slice, since it wakes nobody.
        sleep(Duration::from_micros(50));
    }
    true
}

impl<B: Base> Biased<B> {
    /// The base, once what the caller holds is in it, where that then stays, by (4).
    #[inline]
    pub(super) fn base_with_holds(&self) -> &B {
        self.move_holds_to_base(Limit::NONE);
        &self.base
    }

    /// Returns whether what the caller holds is in the base, which only the limit prevents.
    #[inline]
    pub(super) fn move_holds_to_base(&self, limit: Limit) -> bool {
        self.is_unbiased() || self.end_bias_under_hold(limit)
    }

    /// The same, for a caller that has just found a bias.
    #[cold]
    pub(super) fn end_bias_under_hold(&self, limit: Limit) -> bool {
        // An attempt can get the base during a change, and its release must not wait for that either.
        matches!(self.word.get(), State::Changing { .. }) && self.base.has_callers_hold()
            || abort_on_unwind(|| self.visit(limit).is_some())
    }

    /// Ends any bias, and keeps the lock unbiased until the visit is dropped. Returns `None` if
    /// another thread stays in the middle of locking or unlocking beyond the limit.
    pub(super) fn visit(&self, limit: Limit) -> Option<Visit<'_>> {
        // Between its steps an owner's holds are final. Only a signal handler gets here within one.
        let can_answer =
            |owner: Token| threads::is_current(owner.to_bits()) && !self.is_in_step(owner);
        let mut seen = None;
        let visit = loop {
            match seen.take().unwrap_or_else(|| self.word.get()) {
                State::Unbiased { visitors } => {
                    if let Some(visit) = self.word.join(visitors) {
                        break visit;
                    }
                }
                state @ State::Biased(owner) => {
                    if can_answer(owner) {
                        if self.settle(state, owner, Ending::Answered) {
                            break Visit(&self.word);
                        }
                    } else if self.begin(owner, state, State::Asked(owner)) {
                        break self.revoke(owner, limit)?;
                    }
                }
                state @ State::Asked(owner) if can_answer(owner) => {
                    self.settle(state, owner, Ending::Answered);
                }
                state @ (State::Asked(_) | State::Changing { .. }) => {
                    self.adopt(state);
                    let has_changed = || seen.insert(self.word.get()).to_bits() != state.to_bits();
                    stall_until(limit, has_changed).then_some(())?;
                }
            }
        };
        self.policy.interrupt();
        threads::rest();
        Some(visit)
    }

    /// Sees through the revocation that the caller has asked of `owner`, or gives up at the limit.
    #[cold]
    fn revoke(&self, owner: Token, limit: Limit) -> Option<Visit<'_>> {
        let asked = State::Asked(owner);
        if owner.has_exited() {
            self.settle(asked, owner, Ending::Abandoned);
        } else if !poll(ASK_ROUNDS, || !self.word.is(asked))
            && !self.force(owner, limit)
            && self.word.change(asked, State::Biased(owner))
        {
            // Only the lack of a barrier ends a wait before its limit.
            assert!(
                !matches!(limit, Limit::Until(deadline) if !has_passed(deadline)),
                "cannot revoke a lock's bias: membarrier and sched_setaffinity are refused and \
                 the owner does not answer; call biased_api::disable_process_barrier at start-up"
            );
            return None;
        }
        // Somebody has begun to settle, which made us a visitor.
        let visit = Visit(&self.word);
        stall_until(limit, || self.is_unbiased()).then_some(visit)
    }

    /// Returns whether somebody has begun to settle.
    fn force(&self, owner: Token, limit: Limit) -> bool {
        let asked = State::Asked(owner);
        // If the owner has answered, its record may be another thread's, but then we settle nothing.
        let is_refused = owner.with_identity(|it| barrier::force_on(|| it.os())) == Some(false);
        let limit = match limit {
            Limit::Until(deadline) if is_refused => {
                let last = now() + LAST_RESORT;
                Limit::Until(Some(deadline.map_or(last, |it| it.min(last))))
            }
            _ => limit,
        };
        stall_until(limit, || {
            !self.word.is(asked)
                || (!is_refused || owner.has_exited())
                    && !self.is_in_step(owner)
                    && self.settle(asked, owner, Ending::Forced)
        })
    }

    /// Ends the bias to `owner` if the word is still `state`. The caller is the owner, or a guest
    /// that knows it to take no further step here.
    fn settle(&self, state: State, owner: Token, ending: Ending) -> bool {
        if !self.begin(owner, state, State::settling(owner)) {
            return false;
        }
        self.policy.end_bias(ending);
        // SAFETY: The base has been seized since `take_bias`, and only we got to `Changing`.
        unsafe { self.base.settle(self.holds.load(Relaxed)) };
        self.word.finish_settling();
        // SAFETY: The word had a share of the owner, and no longer names it.
        drop(unsafe { Share::from_token(owner) });
        true
    }
}
