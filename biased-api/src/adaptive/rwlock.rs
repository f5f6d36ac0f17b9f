//! The biased reader-writer lock: the plain one, lent out.

use super::biased::{Base, Biased};
use super::policy::Hint;
use crate::holds::Holds;
use bounded_api::RawRwLock as PlainRwLock;
use bounded_api::impl_raw_rwlock;
use bounded_api::internal::{Fairness, Limit, Mode, ReaderWriter};
use core::sync::atomic::AtomicU8 as Unused;
use lock_support::internal::{GuardState, Kind, MODEL};

// SAFETY: These are the base's own methods for lending.
unsafe impl Base for PlainRwLock {
    const IS_MUTEX: bool = false;

    type Rest = [Unused; size_of::<usize>() - size_of::<u32>()];
    #[allow(clippy::declare_interior_mutable_const, reason = "an initial value")]
    const REST: Self::Rest = [const { Unused::new(0) }; _];

    fn is_free(&self) -> bool {
        !self.is_held()
    }

    fn has_callers_hold(&self) -> bool {
        !self.is_lent()
    }

    unsafe fn seize(&self) -> bool {
        // SAFETY: The caller's promise is the same.
        unsafe { self.lend() }
    }

    unsafe fn settle(&self, holds: u32) {
        // SAFETY: The caller's promise is stronger.
        unsafe { self.settle_if_seized(holds) }
    }

    unsafe fn settle_if_seized(&self, holds: u32) {
        let holds = Holds(holds);
        let readers = holds.readers() as u8 - u8::from(holds.has_upgrader());
        // SAFETY: These are the owner's last holds.
        unsafe { self.take_back(readers, holds.has_upgrader(), holds.has_writer()) }
    }
}

/// A raw reader-writer lock that biases itself to the dominant thread.
///
/// A guest ends the bias and then reads alongside the former owner. With `send_guard`, releasing
/// the owner's guard on another thread ends it too. An owner with more than 63 read guards gives up
/// the bias. With 2^24, live or forgotten, the lock stays read for good.
pub struct RawBiasedRwLock(Biased<PlainRwLock>);

/// A way to take the base.
type Take = fn(&PlainRwLock, Mode, Limit) -> bool;

/// The most reads that an owner counts. The base can take back that many.
const MOST_READS: u32 = 63;

impl RawBiasedRwLock {
    /// Trades the owner's hold in mode `from` for the holds `to`.
    #[inline(always)]
    fn trade_as_owner(&self, from: Mode, to: u32) -> bool {
        self.0.step(|holds| Some(holds - Holds::of(from) + to))
    }

    /// Takes any hold but an owner's first. It is compiled once for each closure, so for each use.
    /// Like the mutex's, it makes only tail calls.
    #[inline(never)]
    fn acquire_otherwise(
        &self,
        request: impl FnOnce() -> (Mode, Limit),
        wait: Take,
        caller: Hint,
    ) -> bool {
        let (mode, limit) = request();
        match self.0.base.acquire_if_idle(mode) {
            true => !self.0.policy.extend_run(caller) || self.end_run(mode, limit, wait),
            false => self.acquire_slowly(mode, limit, wait),
        }
    }

    /// For a caller that has taken the base in `mode`, and may have earned the bias.
    #[cold]
    #[inline(never)]
    fn end_run(&self, mode: Mode, limit: Limit, wait: Take) -> bool {
        // SAFETY: It runs only to undo that.
        let undo = move |base: &PlainRwLock| unsafe { base.release(mode, Fairness::Barging) };
        (self.0).consider_bias(Holds::of(mode), limit == Limit::NONE, undo)
            || self.acquire_slowly(mode, limit, wait)
    }

    /// `acquire` takes the base in `mode`, once there is no bias.
    #[inline(never)]
    fn acquire_slowly(&self, mode: Mode, limit: Limit, acquire: Take) -> bool {
        let fits = |&holds: &u32| Holds(holds).readers() <= MOST_READS;
        if self.0.step(|holds| Holds(holds).and(mode).filter(fits)) {
            return true;
        }
        let conflicts = |holds| Holds(holds).exclude(mode);
        if limit == Limit::Try && self.0.owner_is_in_the_way(conflicts) {
            return false;
        }
        // The fast path turns a read away from some open locks. This cannot sleep, so it needs no visit.
        let attempt = || self.0.base.acquire(mode, Limit::Try);
        if !MODEL && mode == Mode::Shared && self.0.is_unbiased() && attempt() {
            return true;
        }
        let visit = self.0.visit(limit);
        visit.is_some_and(|_visit| acquire(&self.0.base, mode, limit))
    }

    /// Gives up any hold but an owner's last. It is inlined, so that the base's release knows its mode.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock in `mode`.
    #[inline(always)]
    unsafe fn release_otherwise(&self, mode: Mode, fairness: Fairness) {
        // SAFETY: The caller holds the lock in `mode`, and without a bias the hold is in the base.
        unsafe {
            match self.0.is_unbiased() {
                true => self.0.base.release(mode, fairness),
                false => self.release_if_biased(mode, fairness),
            }
        }
    }

    /// # Safety
    ///
    /// As for `release_otherwise`.
    #[inline(never)]
    unsafe fn release_if_biased(&self, mode: Mode, fairness: Fairness) {
        if !self.trade_as_owner(mode, 0) {
            self.0.end_bias_under_hold(Limit::NONE);
            // SAFETY: The caller holds the lock in `mode`, and the hold is in the base now.
            unsafe { self.0.base.release(mode, fairness) }
        }
    }
}

// SAFETY: The holds are either all the owner's, where `Holds` keeps them compatible and the
// base is seized, or all in the base. Steps that a guard depends on abort rather than unwind.
unsafe impl ReaderWriter for RawBiasedRwLock {
    const UNLOCKED: Self = Self(Biased::new(PlainRwLock::UNLOCKED));
    const KIND: Kind = Kind::Biased;

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        let wait = PlainRwLock::acquire;
        self.0.acquire_as_owner(Holds::of(mode))
            || match mode {
                Mode::Shared => {
                    self.acquire_otherwise(move || (Mode::Shared, limit), wait, Hint::own())
                }
                Mode::Upgradable => {
                    self.acquire_otherwise(move || (Mode::Upgradable, limit), wait, Hint::own())
                }
                Mode::Exclusive => {
                    self.acquire_otherwise(move || (Mode::Exclusive, limit), wait, Hint::own())
                }
            }
    }

    #[inline(always)]
    fn read_recursively(&self, limit: Limit) -> bool {
        let wait = |base: &PlainRwLock, _, limit| base.read_recursively(limit);
        self.0.acquire_as_owner(Holds::of(Mode::Shared))
            || self.acquire_otherwise(move || (Mode::Shared, limit), wait, Hint::own())
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        let hold = (mode != Mode::Exclusive).then_some(Holds::of(mode));
        if !self.0.release_as_owner(hold) {
            // SAFETY: The caller holds the lock in `mode`.
            unsafe { self.release_otherwise(mode, fairness) }
        }
    }

    #[inline]
    unsafe fn upgrade(&self, limit: Limit) -> bool {
        let alone =
            |holds| (holds == Holds::of(Mode::Upgradable)).then_some(Holds::of(Mode::Exclusive));
        self.0.step(alone)
            || self.0.move_holds_to_base(limit)
                // SAFETY: The caller has an upgradable hold, which is in the base now.
                && unsafe { self.0.base.upgrade(limit) }
    }

    #[inline]
    unsafe fn downgrade(&self, from: Mode, to: Mode) {
        if !self.trade_as_owner(from, Holds::of(to)) {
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
            |holds| holds == Holds::of(Mode::Exclusive),
            PlainRwLock::is_held_exclusively,
        )
    }
}

#[cfg(lock_models)]
impl RawBiasedRwLock {
    /// Leaves the lock as a child of `fork` finds it after one to three `steps` of a revocation.
    pub fn fork_in_revocation(&self, steps: usize) {
        self.0.fork_in_revocation(steps);
    }
}

impl_raw_rwlock!(RawBiasedRwLock, GuardState);
super::impl_bias!(RawBiasedRwLock);
