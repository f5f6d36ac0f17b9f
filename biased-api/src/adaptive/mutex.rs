//! The biased mutex: the bounded lock, lent out.

use super::biased::{Base, Biased};
use super::policy::Hint;
use crate::threads;
use bounded_api::internal::Limit;
use lock_support::internal::bounded::Steps;
use lock_support::internal::{Exclusive, GuardState, Kind, Timed, abort_on_unwind, has_passed};
use std::time::Instant;

type Unbiased = bounded_api::RawMutex;

const FREE: u32 = 0;
const HELD: u32 = 1;

// SAFETY: These are the base's own acquire and release.
unsafe impl Base for Unbiased {
    const IS_MUTEX: bool = true;

    type Rest = ();
    const REST: () = ();

    fn is_free(&self) -> bool {
        !self.is_held()
    }

    /// An owner's hold is the one that seized the base, and settling leaves that be.
    fn has_callers_hold(&self) -> bool {
        true
    }

    unsafe fn seize(&self) -> bool {
        self.try_acquire()
    }

    unsafe fn settle(&self, holds: u32) {
        if holds == FREE {
            // SAFETY: The lock is seized.
            unsafe { self.release() }
        }
    }

    /// It cannot tell. But whoever changes a mutex's bias might as well be holding it.
    unsafe fn settle_if_seized(&self, _: u32) {}
}

/// A raw mutex that biases itself to the dominant thread, and is otherwise a mutex with bounded
/// barging.
///
/// With `send_guard`, releasing the owner's guard on another thread ends the bias.
pub struct RawBiasedMutex(Biased<Unbiased>);

/// A lock that is not biased goes through `acquire_slowly` each time. So that makes only tail calls, which
/// need no register saved: every store delays the next atomic instruction. It is not inlined, or else
/// `lock` would be too large to be, and an owner would lose a third of its speed.
impl RawBiasedMutex {
    /// [`Biased::consider_bias`], for a caller that has taken the base.
    fn consider_bias(&self, may_wait: bool) -> bool {
        // SAFETY: It runs only to undo that.
        let undo = |base: &Unbiased| unsafe { base.release() };
        self.0.consider_bias(HELD, may_wait, undo)
    }

    #[inline(never)]
    fn acquire_slowly(&self, caller: Hint) {
        if !self.0.base.grab() {
            self.acquire_until(None);
        } else if self.0.policy.extend_run(caller) {
            self.end_run();
        }
    }

    #[cold]
    #[inline(never)]
    fn end_run(&self) {
        if !self.consider_bias(true) {
            self.acquire_until(None);
        }
    }

    #[inline(never)]
    fn try_acquire_slowly(&self) -> bool {
        self.0.base.try_acquire()
            && (!self.0.policy.extend_run(Hint::own()) || self.consider_bias(false))
            || !self.0.owner_is_in_the_way(|holds| holds != FREE)
                && (self.0.visit(Limit::Try)).is_some_and(|_visit| self.0.base.try_acquire())
    }

    /// This is small enough to inline, which makes a lock without a bias up to a quarter faster.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock, and have failed to leave as its owner.
    #[inline(always)]
    unsafe fn release_otherwise(&self) {
        // SAFETY: The caller holds the lock, and without a bias the hold is in the base.
        unsafe {
            match self.0.is_unbiased() {
                true => self.0.base.release(),
                false => self.end_bias_and_release(),
            }
        }
    }

    /// # Safety
    ///
    /// As for `release_otherwise`.
    #[cold]
    #[inline(never)]
    unsafe fn end_bias_and_release(&self) {
        self.0.stay();
        self.0.end_bias_under_hold(Limit::NONE);
        // SAFETY: The caller holds the lock, and the hold is in the base now.
        unsafe { self.0.base.release() }
    }
}

// SAFETY: A hold is either the owner's while the base is seized, or in the base. Steps that
// a guard depends on abort rather than unwind, and none of them parks.
unsafe impl Exclusive for RawBiasedMutex {
    const UNLOCKED: Self = Self(Biased::new(Unbiased::UNLOCKED));
    const KIND: Kind = Kind::Biased;

    #[inline]
    fn acquire(&self) {
        if !self.0.acquire_as_owner(HELD) {
            self.acquire_slowly(Hint::own());
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.0.acquire_as_owner(HELD) || self.try_acquire_slowly()
    }

    #[inline]
    unsafe fn release(&self) {
        if !self.0.leave_as_owner() {
            // SAFETY: The caller holds the lock.
            unsafe { self.release_otherwise() }
        }
    }

    unsafe fn release_fairly(&self) {
        if !self.0.step(|_| Some(FREE)) {
            // SAFETY: The caller holds the lock.
            unsafe { self.0.base_with_holds().release_fairly() }
        }
    }

    fn is_held(&self) -> bool {
        self.0.inspect(|holds| holds != FREE, Unbiased::is_held)
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        // A waiter ends the bias before it queues.
        self.0.base.is_wanted()
    }
}

// SAFETY: Only the base grants the lock here, and during a visit every hold is in the base.
unsafe impl Timed for RawBiasedMutex {
    type Monitor = Unbiased;

    #[cold]
    #[inline(never)]
    fn acquire_until(&self, deadline: Option<Instant>) -> bool {
        // Attempts need no visit, which would cost three more atomic instructions on a busy line.
        let may_barge = self.0.is_unbiased() && !has_passed(deadline);
        if may_barge && self.0.base.barge_soon() {
            self.0.policy.extend_run(Hint::own());
            threads::rest();
            return true;
        }
        let visit = self.0.visit(Limit::Until(deadline));
        visit.is_some_and(|_visit| match may_barge {
            true => self.0.base.wait(deadline),
            false => self.0.base.acquire_until(deadline),
        })
    }

    fn with_monitor<T>(&self, wait: impl FnOnce(&Unbiased) -> T) -> T {
        // An owner's release would not wake those who have been notified.
        let _visit = abort_on_unwind(|| self.0.visit(Limit::NONE));
        wait(&self.0.base)
    }
}

lock_support::impl_raw_mutex!(base [] RawBiasedMutex, GuardState);
lock_support::impl_raw_mutex!(fair [] RawBiasedMutex);
lock_support::impl_raw_mutex!(timed [] RawBiasedMutex);
super::impl_bias!(RawBiasedMutex);
