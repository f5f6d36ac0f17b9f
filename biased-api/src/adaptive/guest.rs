//! Ending a bias, and keeping a new one off while the base is in use.

use super::biased::{Base, Biased};
use super::policy::Ending;
use super::word::{State, Visit};
use crate::barrier;
use crate::threads::{self, Share, Token};
use bounded_api::internal::Limit;
use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::{Stall, abort_on_unwind, has_passed, now, poll};
use std::time::Duration;

/// How long a guest waits for an answer before it pays for a barrier, which costs some 10 µs.
const ASK: Duration = Duration::from_micros(2);
/// About that long, in rounds of polling.
const ASK_ROUNDS: u32 = 4;
/// How long a `try_read` waits for a thread in mid-step: enough for one that was preempted, so that a
/// read does not fail beside reads, and not for ever for one that is suspended. Other attempts wait
/// only for `ASK`, since a thread that is locking or unlocking might as well be holding.
const GRACE: Duration = Duration::from_millis(250);
/// How long a guest waits if the system refuses the barrier, before it panics.
const LAST_RESORT: Duration = Duration::from_secs(1);

/// Waits for other threads' steps, within a limit.
struct Patience {
    limit: Limit,
    /// What [`Limit::Try`] allows, from the first wait.
    grace: Duration,
    stall: Stall,
}

impl Patience {
    /// Waits a little, or returns `None` at the limit.
    fn wait(&mut self) -> Option<()> {
        match self.limit {
            Limit::Try => self.limit = Limit::after(self.grace),
            Limit::Until(deadline) if has_passed(deadline) => return None,
            Limit::Until(_) => {}
        }
        self.stall.wait();
        Some(())
    }
}

impl<B: Base> Biased<B> {
    /// The base, once what the caller holds is in it, where that then stays, by (4).
    #[inline]
    pub(super) fn base_with_holds(&self) -> &B {
        if !self.is_unbiased() {
            core::hint::cold_path();
            abort_on_unwind(|| drop(self.visit(Limit::NONE)));
        }
        &self.base
    }

    /// Ends any bias, and keeps the lock unbiased until the visit is dropped. Returns `None` if
    /// another thread stays in the middle of locking or unlocking beyond the limit.
    pub(super) fn visit(&self, limit: Limit) -> Option<Visit<'_>> {
        self.visit_with(limit, ASK)
    }

    /// [`visit`](Self::visit), for a hold that others may share.
    pub(super) fn visit_to_read(&self, limit: Limit) -> Option<Visit<'_>> {
        self.visit_with(limit, GRACE)
    }

    fn visit_with(&self, limit: Limit, grace: Duration) -> Option<Visit<'_>> {
        // Between its steps an owner's holds are final. Only a signal handler gets here within one.
        let can_answer =
            |owner: Token| threads::is_current(owner.to_bits()) && owner.step() != self.word.key();
        let mut patience = Patience {
            limit,
            grace,
            stall: Stall::default(),
        };
        let visit = loop {
            match self.word.get() {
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
                    } else if self.word.change(state, State::Asked(owner)) {
                        break self.revoke(owner, patience)?;
                    }
                }
                state @ State::Asked(owner) if can_answer(owner) => {
                    self.settle(state, owner, Ending::Answered);
                }
                State::Asked(_) | State::Changing => patience.wait()?,
            }
        };
        self.policy.interrupt();
        threads::rest();
        Some(visit)
    }

    /// Sees through the revocation that the caller has asked of `owner`, or withdraws the request.
    #[cold]
    fn revoke(&self, owner: Token, patience: Patience) -> Option<Visit<'_>> {
        let asked = State::Asked(owner);
        if owner.has_exited() {
            self.settle(asked, owner, Ending::Abandoned);
        } else if !poll(ASK_ROUNDS, || !self.word.is(asked)) {
            self.force(owner, patience)?;
        }
        let mut stall = Stall::default();
        while !self.is_unbiased() {
            stall.wait();
        }
        Some(Visit(&self.word))
    }

    /// Returns once somebody has begun to settle, or with `None` once the request is withdrawn.
    fn force(&self, owner: Token, mut patience: Patience) -> Option<()> {
        let (asked, started) = (State::Asked(owner), now());
        let withdraw = || self.word.change(asked, State::Biased(owner));
        // If the owner has answered, its record may be another thread's, but then we settle nothing.
        let forced = owner.with_identity(|owner| barrier::force_on(|| owner.os()));
        while self.word.is(asked) {
            if forced != Some(false) || owner.has_exited() {
                if owner.step() != self.word.key() {
                    self.settle(asked, owner, Ending::Forced);
                    break;
                }
            } else {
                assert!(
                    now() - started < LAST_RESORT || !withdraw(),
                    "cannot revoke a lock's bias: membarrier and sched_setaffinity are refused and \
                     the owner does not answer; call biased_api::disable_process_barrier at start-up"
                );
            }
            if patience.wait().is_none() && withdraw() {
                return None;
            }
        }
        Some(())
    }

    /// Ends the bias to `owner` if the word is still `state`. The caller is the owner, or a guest
    /// that knows it to take no further step here.
    fn settle(&self, state: State, owner: Token, ending: Ending) -> bool {
        if !self.word.change(state, State::Changing) {
            return false;
        }
        self.policy.end_bias(ending);
        // SAFETY: The base has been seized since `take_bias`, and only we got to `Changing`.
        unsafe { self.base.settle(self.holds.load(Relaxed)) };
        self.word.publish(State::Unbiased { visitors: 1 });
        // SAFETY: The word had a share of the owner, and no longer names it.
        drop(unsafe { Share::from_token(owner) });
        true
    }
}
