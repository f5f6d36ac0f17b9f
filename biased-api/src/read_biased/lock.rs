//! The protocol: a plain lock that readers may bypass.
//!
//! ```text
//! reader                                writer
//!   put the lock's id in a slot           take the base's claim
//!   check the base lets it bypass         fence
//!                                         wait until no slot has the id, and end the bias
//! ```
//!
//! 1. The lock points to its table, so exclusion holds between copies of this crate.
//! 2. A thread's read holds are interchangeable: a release clears a slot with its name if there is
//!    one, and otherwise releases the base. That is why guards need no state, and cannot be sent.

use super::reader::Seat;
use super::slots::Slots;
use bounded_api::RawRwLock as PlainRwLock;
use bounded_api::impl_raw_rwlock;
use bounded_api::internal::{Fairness, Limit, Mode, ReaderWriter};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use lock_api::GuardNoSend;
use lock_support::internal::{AtomicU32, Kind, MODEL};
use std::fmt;

/// The reads without a write that earn the bias, or as many for each line to search if that is more.
/// They keep the search to about a tenth of the time that those reads took.
const RUN: u32 = 256;
const RUN_PER_LINE: usize = 16;

/// A raw reader-writer lock that lets readers share no written cache line while writes are rare.
///
/// With 2^24 read guards at once, live or forgotten, it stays locked for reading for good.
pub struct RawReadBiasedRwLock {
    base: PlainRwLock,
    slots: Slots,
    /// The reads since the last write. It is only advice, so readers may lose each other's updates.
    run: AtomicU32,
}

impl RawReadBiasedRwLock {
    #[inline(always)]
    fn vacate(&self, Seat(slot, name): Seat) {
        self.base.end_bypass(|| slot.leave(name));
    }

    /// `read` takes the base, if no slot will do.
    #[inline(always)]
    fn read(&self, read: impl FnOnce(&PlainRwLock) -> bool) -> bool {
        let Some(seat) = self.slots.take_seat() else {
            core::hint::cold_path();
            return self.read_slowly(read);
        };
        self.is_admitted() || self.turn_back(seat, read)
    }

    /// Whether a read that has been announced in a slot may begin.
    #[inline(always)]
    fn is_admitted(&self) -> bool {
        // Pairs with the closer's fence, and acquires the last write.
        self.base.lets_bypass(SeqCst)
    }

    #[inline(never)]
    fn read_slowly(&self, read: impl FnOnce(&PlainRwLock) -> bool) -> bool {
        let is_worth_trying = self.base.lets_bypass(Relaxed);
        match is_worth_trying.then(|| self.slots.take_any()).flatten() {
            Some(seat) => self.is_admitted() || self.turn_back(seat, read),
            None => self.counted(read(&self.base)),
        }
    }

    #[cold]
    #[inline(never)]
    fn turn_back(&self, seat: Seat, read: impl FnOnce(&PlainRwLock) -> bool) -> bool {
        self.vacate(seat);
        self.counted(read(&self.base))
    }

    /// # Safety
    ///
    /// The caller must hold a read.
    #[inline(never)]
    unsafe fn end_read_slowly(&self) {
        match self
            .base
            .is_bypassed()
            .then(|| self.slots.own_any())
            .flatten()
        {
            Some(seat) => self.vacate(seat),
            // SAFETY: By (2) the hold is the base's. The end of a read is always fair.
            None => unsafe { self.base.release(Mode::Shared, Fairness::Fair) },
        }
    }

    /// Counts a read of the base towards the bias, if it was `acquired`. In the models one is enough.
    #[inline(always)]
    fn counted(&self, acquired: bool) -> bool {
        if acquired && MODEL {
            self.consider_bias(u32::MAX);
        } else if acquired {
            let run = self.run.load(Relaxed).wrapping_add(1);
            self.run.store(run, Relaxed);
            if run.is_multiple_of(RUN) {
                self.consider_bias(run);
            }
        }
        acquired
    }

    #[cold]
    fn consider_bias(&self, run: u32) {
        if run as usize >= RUN_PER_LINE * self.slots.lines() && self.slots.open() {
            self.base.allow_bypass();
        }
    }

    fn has_slot_readers(&self) -> bool {
        self.base.is_bypassed() && !self.slots.have_emptied()()
    }

    /// Whether a caller that will not wait should fail before it turns readers away.
    fn is_doomed(&self, limit: Limit) -> bool {
        limit == Limit::Try && self.has_slot_readers()
    }

    #[cold]
    fn write_slowly(&self, limit: Limit) -> bool {
        !self.is_doomed(limit) && self.base.write_after(limit, &mut self.slots.have_emptied())
    }

    /// Starts a new run, if the lock was `written`.
    #[inline(always)]
    fn restarted(&self, written: bool) -> bool {
        if written {
            self.run.store(0, Relaxed);
            self.slots.close();
        }
        written
    }
}

// SAFETY: Every hold but a slot read is the base's. A slot read begins only while the base lets
// readers bypass it, and the base is written only after it has ended that and found each slot free.
unsafe impl ReaderWriter for RawReadBiasedRwLock {
    const UNLOCKED: Self = Self {
        base: PlainRwLock::UNLOCKED,
        slots: Slots::new(),
        run: AtomicU32::new(0),
    };

    const IS_TRACKED: bool = true;
    const KIND: Kind = Kind::ReadBiased;

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        match mode {
            Mode::Shared => self.read(move |base| base.acquire(Mode::Shared, limit)),
            Mode::Upgradable => self.base.acquire(mode, limit),
            Mode::Exclusive => {
                self.restarted(self.base.acquire_if_idle(mode) || self.write_slowly(limit))
            }
        }
    }

    #[inline(always)]
    fn read_recursively(&self, limit: Limit) -> bool {
        self.read(move |base| base.read_recursively(limit))
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        if mode != Mode::Shared {
            // SAFETY: A hold stronger than a read is always the base's.
            unsafe { self.base.release(mode, fairness) }
        } else if let Some(seat) = self.slots.own_seat() {
            self.vacate(seat);
        } else {
            // Not rare, but this keeps a read by slot free of jumps.
            core::hint::cold_path();
            // SAFETY: The caller holds a read.
            unsafe { self.end_read_slowly() }
        }
    }

    unsafe fn upgrade(&self, limit: Limit) -> bool {
        // SAFETY: An upgradable hold is always the base's.
        let upgrade = || unsafe {
            self.base
                .upgrade_after(limit, &mut self.slots.have_emptied())
        };
        self.restarted(!self.is_doomed(limit) && upgrade())
    }

    unsafe fn downgrade(&self, from: Mode, to: Mode) {
        // SAFETY: A hold stronger than a read is always the base's.
        unsafe { self.base.downgrade(from, to) }
    }

    #[inline]
    fn is_wanted(&self, mode: Mode) -> bool {
        self.base.is_wanted(mode)
    }

    fn is_held(&self) -> bool {
        self.base.is_held() || self.has_slot_readers()
    }

    fn is_held_exclusively(&self) -> bool {
        self.base.is_held_exclusively()
    }
}

impl_raw_rwlock!(RawReadBiasedRwLock, GuardNoSend);

impl fmt::Debug for RawReadBiasedRwLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawReadBiasedRwLock")
            .field("favours_readers", &self.base.lets_bypass(Relaxed))
            .field("lines", &self.slots.lines())
            .finish()
    }
}
