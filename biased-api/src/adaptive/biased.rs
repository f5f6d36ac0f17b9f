//! Lends an ordinary lock, the *base*, to one thread.
//!
//! For as long as the bias lasts the base stays locked exclusively, so every guest's fast path
//! fails by itself, and the owner keeps what it really holds in `holds`. Revoking *settles* the
//! bias: it turns the base into whatever `holds` says. After that there is only the base, so all
//! waiting, fairness and timing out are the base's, and nobody ever waits for an idle owner.
//!
//! ```text
//! owner's step                        guest
//!   announce it in its own record       change the word from biased to asked
//!   light fence                         process barrier, unless the owner answers first
//!   check that the word is its own      wait while the owner announces a step in this lock
//!   store the new holds                 load the holds, and settle
//!   end the announcement
//! ```
//!
//! A mutex's unlock is a shorter step. It announces itself by storing [`LEAVING`] in `holds`, so the
//! store of the new holds also ends it. By (4) its caller's hold keeps any new bias off meanwhile,
//! which is what the other steps need the record for.
//!
//! 1. Either the owner's check fails, or the guest waits for the step and loads the new holds. So
//!    no former owner changes them late, and an owner's unlock uses the lock last by storing them.
//! 2. A bias is taken only when there are no visitors, so nobody sleeps in a base that is lent.
//! 3. Settling leaves one visitor, the thread that asked, until that leaves. So the lock cannot be
//!    biased and asked for again behind its back, which would make its barrier stale.
//! 4. A bias is taken only when the lock is free, so while it lasts every hold is in `holds`.
//! 5. A bias is never taken in an unlock, after which the lock may be gone.
//! 6. Whoever unlocks a mutex stores `LEAVING`, owner or not. It counts as a hold, and only an owner
//!    whose check passes makes it zero. Without a bias `holds` means nothing.

use super::policy::Policy;
use super::word::{State, Word};
use crate::holds::Holds;
use crate::threads::{self, Share, Token};
use core::sync::atomic::Ordering::{Acquire, Relaxed};
use lock_support::internal::{AtomicU32, Stall};
use std::thread::ThreadId;

/// The holds of a mutex that is being unlocked. A reader-writer lock never has them.
pub(super) const LEAVING: u32 = Holds::WRITER | Holds::UPGRADER;

/// A lock that can be lent.
///
/// # Safety
///
/// `seize` must take the lock exclusively, and it and settling must order as acquiring and releasing
/// do. `IS_MUTEX` and `has_callers_hold` must be right.
pub(super) unsafe trait Base {
    /// Whether the lock is unlocked as in (6).
    const IS_MUTEX: bool;

    /// Atomics for the bytes of a [`Biased`] that would be padding. A reference would promise to keep
    /// that alive, but the lock may be freed while an unlock is returning.
    type Rest;
    const REST: Self::Rest;

    fn is_free(&self) -> bool;

    /// Whether a hold that the caller has is sure to be in this lock, while the bias is changing.
    fn has_callers_hold(&self) -> bool;

    /// Takes the lock exclusively if it is free.
    ///
    /// # Safety
    ///
    /// Until it is settled, others may only make plain attempts that do not wait.
    unsafe fn seize(&self) -> bool;

    /// Turns the exclusive hold from `seize` into `holds`, where zero means none.
    ///
    /// # Safety
    ///
    /// The lock must be seized, and is no longer.
    unsafe fn settle(&self, holds: u32);

    /// [`settle`](Self::settle), if the lock can tell that it is seized.
    ///
    /// # Safety
    ///
    /// Nobody else may settle it.
    unsafe fn settle_if_seized(&self, holds: u32);
}

/// The owner's methods are in `owner.rs`, and the guests' in `guest.rs`.
pub(super) struct Biased<B: Base> {
    pub(super) word: Word,
    /// What the owner holds, as in [`Holds`]. Apart from (6) only the owner writes it, and by (1)
    /// its announcements order it. A byte would do, but AMD's Zen 3 is slow to store one, and the
    /// owner's path then takes half as long again.
    pub(super) holds: AtomicU32,
    pub(super) policy: Policy,
    /// The latest child of `fork` to have begun a change of bias, or zero.
    pub(super) stamp: AtomicU32,
    pub(super) base: B,
    _rest: B::Rest,
}

/// Looking without touching.
impl<B: Base> Biased<B> {
    pub(super) const fn new(base: B) -> Self {
        Self {
            word: Word::new(),
            holds: AtomicU32::new(0),
            policy: Policy::new(),
            stamp: AtomicU32::new(0),
            base,
            _rest: B::REST,
        }
    }

    #[inline]
    pub(super) fn is_unbiased(&self) -> bool {
        self.word.is_unbiased()
    }

    /// Whether `owner` may be in the middle of a step in this lock. If not, the steps that it has
    /// announced happen before this call.
    pub(super) fn is_in_step(&self, owner: Token) -> bool {
        // Acquire pairs with `leave_as_owner`.
        owner.step() == self.word.key() || self.holds.load(Acquire) == LEAVING
    }

    /// Returns `if_biased` of the owner's holds, or else `if_unbiased` of the base.
    pub(super) fn inspect<T>(
        &self,
        if_biased: impl FnOnce(u32) -> T,
        if_unbiased: impl FnOnce(&B) -> T,
    ) -> T {
        let mut stall = Stall::default();
        loop {
            match self.word.get() {
                state @ State::Changing { .. } => {
                    self.adopt(state);
                    stall.wait();
                }
                State::Unbiased { visitors } => {
                    // A visit keeps a new bias from passing for a holder.
                    if let Some(_visit) = self.word.join(visitors) {
                        return if_unbiased(&self.base);
                    }
                }
                State::Biased(_) | State::Asked(_) => return if_biased(self.holds.load(Relaxed)),
            }
        }
    }

    /// Whether the owner's holds are such that `conflicts`, which a `try_lock` can tell without
    /// revoking the bias. An owner in mid-step is locking or unlocking, so it has at least a read.
    pub(super) fn owner_is_in_the_way(&self, conflicts: impl Fn(u32) -> bool) -> bool {
        self.word.get().owner().is_some_and(|owner| {
            conflicts(self.holds.load(Relaxed))
                || conflicts(Holds::READER) && self.is_in_step(owner) && !owner.has_exited()
        })
    }

    pub(super) fn owner(&self) -> Option<ThreadId> {
        threads::name_owner(|| self.word.get().owner())
    }
}

impl<B: Base> Drop for Biased<B> {
    fn drop(&mut self) {
        if let Some(owner) = self.word.get().owner() {
            // SAFETY: The word has a share of the owner that it names.
            drop(unsafe { Share::from_token(owner) });
        }
    }
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;

    fn padding<B: Base>(base: B) -> usize {
        let lock = Biased::new(base);
        let fields = [
            size_of_val(&lock.word),
            size_of_val(&lock.holds),
            size_of_val(&lock.policy),
            size_of_val(&lock.stamp),
            size_of_val(&lock.base),
            size_of_val(&lock._rest),
        ];
        size_of_val(&lock) - fields.iter().sum::<usize>()
    }

    #[test]
    fn neither_lock_has_padding() {
        assert_eq!(
            padding(<bounded_api::RawMutex as lock_api::RawMutex>::INIT),
            0
        );
        assert_eq!(
            padding(<bounded_api::RawRwLock as lock_api::RawRwLock>::INIT),
            0
        );
    }
}
