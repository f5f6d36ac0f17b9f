//! The biased reader-writer lock: the plain one, lent out.

use super::biased::{Base, Biased};
use crate::holds::Holds;
use bounded_api::RawRwLock as PlainRwLock;
use bounded_api::impl_raw_rwlock;
use bounded_api::internal::{Fairness, Limit, Mode, ReaderWriter};
use lock_support::internal::{GuardState, MODEL, retry};

// SAFETY: These are the base's own acquire and release.
unsafe impl Base for PlainRwLock {
    fn seize(&self) -> bool {
        self.acquire(Mode::Exclusive, Limit::Try)
    }

    unsafe fn settle(&self, holds: u8) {
        let holds = Holds(holds.into());
        if !holds.has_writer() {
            let readers = holds.readers() as u8 - u8::from(holds.has_upgrader());
            // SAFETY: The lock is seized.
            unsafe { self.weaken(readers, holds.has_upgrader()) }
        }
    }
}

/// A raw reader-writer lock that biases itself to the dominant thread.
///
/// A guest ends the bias and then reads alongside the former owner. With `send_guard`, releasing
/// the owner's guard on another thread ends it too. An owner with more than 63 read guards gives up
/// the bias. With 2^25, live or forgotten, the lock stays read for good.
pub struct RawBiasedRwLock(Biased<PlainRwLock>);

/// One hold in `mode`, as an owner records it.
const fn one(mode: Mode) -> u8 {
    Holds::of(mode) as u8
}

impl RawBiasedRwLock {
    /// Trades the owner's hold in mode `from` for the holds `to`.
    #[inline(always)]
    fn trade_as_owner(&self, from: Mode, to: u8) -> bool {
        self.0.step(|holds| Some(holds - one(from) + to))
    }

    #[inline(always)]
    fn acquire_quickly(&self, mode: Mode, limit: Limit) -> bool {
        // SAFETY: It runs only to undo a successful `acquire_if_idle`.
        let undo = move |base: &PlainRwLock| unsafe { base.release(mode, Fairness::Barging) };
        self.0
            .acquire_quickly(one(mode), limit, |base| base.acquire_if_idle(mode), undo)
    }

    /// `acquire` takes the base in `mode`, once there is no bias.
    #[inline(never)]
    fn acquire_slowly(
        &self,
        mode: Mode,
        limit: Limit,
        acquire: fn(&PlainRwLock, Mode, Limit) -> bool,
    ) -> bool {
        if self
            .0
            .step(|holds| Holds(holds.into()).and(mode)?.try_into().ok())
        {
            return true;
        }
        let conflicts = |holds: u8| Holds(holds.into()).exclude(mode);
        if limit == Limit::Try && self.0.owner_is_in_the_way(conflicts) {
            return false;
        }
        // This cannot sleep, so it saves the two atomic operations of a visit.
        let attempt = || self.0.base.acquire(mode, Limit::Try);
        if !MODEL && limit != Limit::Try && self.0.is_unbiased() && retry(attempt) {
            return true;
        }
        let visit = match mode {
            Mode::Exclusive => self.0.visit(limit),
            Mode::Shared | Mode::Upgradable => self.0.visit_to_read(limit),
        };
        visit.is_some_and(|_visit| acquire(&self.0.base, mode, limit))
    }

    #[inline(never)]
    fn read_recursively_slowly(&self, limit: Limit) -> bool {
        let read = |base: &PlainRwLock, _, limit| base.read_recursively(limit);
        // The quick tries of `acquire_slowly` cannot pass a waiting writer. This cannot sleep either.
        self.0.is_unbiased() && self.0.base.read_recursively(Limit::Try)
            || self.acquire_slowly(Mode::Shared, limit, read)
    }

    /// # Safety
    ///
    /// The caller must hold the lock in `mode`.
    #[inline(never)]
    unsafe fn release_slowly(&self, mode: Mode, fairness: Fairness) {
        if !self.trade_as_owner(mode, 0) {
            // SAFETY: The caller holds the lock in `mode`.
            unsafe { self.0.base_with_holds().release(mode, fairness) }
        }
    }
}

// SAFETY: The holds are either all the owner's, where `Holds` keeps them compatible and the
// base is seized, or all in the base. Steps that a guard depends on abort rather than unwind.
unsafe impl ReaderWriter for RawBiasedRwLock {
    const UNLOCKED: Self = Self(Biased::new(PlainRwLock::UNLOCKED));

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        self.acquire_quickly(mode, limit) || self.acquire_slowly(mode, limit, PlainRwLock::acquire)
    }

    #[inline(always)]
    fn read_recursively(&self, limit: Limit) -> bool {
        self.acquire_quickly(Mode::Shared, limit) || self.read_recursively_slowly(limit)
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        let hold = (mode != Mode::Exclusive).then_some(one(mode));
        // SAFETY: The caller holds the lock, and the closure runs only if the hold is in the base.
        unsafe {
            if !self
                .0
                .release_quickly(hold, |base| base.release(mode, fairness))
            {
                self.release_slowly(mode, fairness);
            }
        }
    }

    #[inline]
    unsafe fn upgrade(&self, limit: Limit) -> bool {
        let alone = |holds| (holds == one(Mode::Upgradable)).then_some(one(Mode::Exclusive));
        // SAFETY: The caller has an upgradable hold.
        self.0.step(alone) || unsafe { self.0.base_with_holds().upgrade(limit) }
    }

    #[inline]
    unsafe fn downgrade(&self, from: Mode, to: Mode) {
        if !self.trade_as_owner(from, one(to)) {
            // SAFETY: The caller holds the lock in mode `from`.
            unsafe { self.0.base_with_holds().downgrade(from, to) }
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
            |holds| holds == one(Mode::Exclusive),
            PlainRwLock::is_held_exclusively,
        )
    }
}

impl_raw_rwlock!(RawBiasedRwLock, GuardState);
super::impl_bias!(RawBiasedRwLock);
