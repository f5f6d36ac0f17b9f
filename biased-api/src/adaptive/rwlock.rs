//! The biased reader-writer lock: the plain one, lent out.

use super::protocol::{Base, Biased, Step};
use crate::rw::{Fairness, Holds, Limit, Mode, PlainRwLock, ReaderWriter, impl_raw_rwlock};
use lock_support::internal::GuardState;

// SAFETY: These are the base's own acquire and release.
unsafe impl Base for PlainRwLock {
    fn seize(&self) -> bool {
        self.acquire(Mode::Exclusive, Limit::Try)
    }

    unsafe fn settle(&self, holds: u32) {
        // SAFETY: The lock is seized.
        unsafe { self.weaken(Holds(holds)) }
    }
}

/// A raw reader-writer lock that biases itself to the dominant thread.
///
/// A guest ends the bias and then reads alongside the former owner. With `send_guard`, releasing the
/// owner's guard on another thread ends it too. Reading panics beyond about 2^30 live or forgotten
/// read guards.
pub struct RawBiasedRwLock(Biased<PlainRwLock>);

impl RawBiasedRwLock {
    /// Trades the owner's hold in `from`, which is its only one if exclusive, for the holds `to`.
    #[inline(always)]
    fn trade_as_owner(&self, from: Mode, to: u32) -> bool {
        let trade = |holds| match from {
            Mode::Exclusive => Some(to),
            _ => Some(holds - Holds::of(from) + to),
        };
        self.0.step(trade) == Step::Done
    }

    #[inline(never)]
    fn acquire_as_guest(&self, mode: Mode, limit: Limit) -> bool {
        self.0.base.acquire(mode, Limit::Try) || self.acquire_as_visitor(mode, limit)
    }

    #[cold]
    fn acquire_as_visitor(&self, mode: Mode, limit: Limit) -> bool {
        if limit == Limit::Try
            && self
                .0
                .owner_is_in_the_way(|holds| Holds(holds).exclude(mode))
        {
            return false;
        }
        let _visit = self.0.visit();
        self.0.base.acquire(mode, limit)
    }

    /// # Safety
    ///
    /// The caller must hold the lock in `mode`.
    #[inline(never)]
    unsafe fn release_as_guest(&self, mode: Mode, fairness: Fairness) {
        // SAFETY: The caller's hold is in the base by the time this runs.
        self.0
            .release_base(|base| unsafe { base.release(mode, fairness) });
    }
}

// SAFETY: The holds are either all in the owner's seat, where `Holds` keeps them compatible and the
// base is seized, or all in the base. Steps that a guard depends on abort rather than unwind.
unsafe impl ReaderWriter for RawBiasedRwLock {
    const UNLOCKED: Self = Self(Biased::new(PlainRwLock::UNLOCKED));

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        self.0.step(|holds| Holds(holds).and(mode)) == Step::Done
            || self.acquire_as_guest(mode, limit)
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        if !self.trade_as_owner(mode, 0) {
            // SAFETY: The caller holds the lock in `mode`.
            unsafe { self.release_as_guest(mode, fairness) }
        }
    }

    #[inline]
    unsafe fn upgrade(&self, limit: Limit) -> bool {
        let alone = |holds| (holds == Holds::of(Mode::Upgradable)).then_some(Holds::WRITER);
        self.0.step(alone) == Step::Done || {
            self.0.move_holds_to_base();
            // SAFETY: The caller's upgradable hold is in the base.
            unsafe { self.0.base.upgrade(limit) }
        }
    }

    #[inline]
    unsafe fn downgrade(&self, from: Mode, to: Mode) {
        if !self.trade_as_owner(from, Holds::of(to)) {
            self.0.move_holds_to_base();
            // SAFETY: The caller's hold is in the base.
            unsafe { self.0.base.downgrade(from, to) }
        }
    }

    #[inline]
    fn is_wanted(&self, mode: Mode) -> bool {
        // A waiter ends the bias before it waits, and a lent base only looks as if it had a writer.
        self.0.is_unbiased() && self.0.base.is_wanted(mode)
    }

    fn is_held(&self) -> bool {
        self.0.inspect(|holds| holds != 0, PlainRwLock::is_held)
    }

    fn is_held_exclusively(&self) -> bool {
        self.0.inspect(
            |holds| Holds(holds).has_writer(),
            PlainRwLock::is_held_exclusively,
        )
    }
}

impl_raw_rwlock!(RawBiasedRwLock, GuardState);
super::impl_bias!(RawBiasedRwLock);
