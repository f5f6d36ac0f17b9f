//! The protocol: a plain lock that readers may bypass.
//!
//! ```text
//! reader                                writer
//!   put its name in a slot                take the base's claim
//!   check the base lets it bypass         fence
//!                                         wait for each slot to be free, and end the bias
//! ```
//!
//! 1. All state is in the lock or hangs from it, so locks share nothing, and exclusion holds
//!    between copies of this crate.
//! 2. A thread's read holds are interchangeable: a release clears a slot with its name if there is
//!    one, and otherwise releases the base. That is why guards need no state, and cannot be sent.

use super::slots::{Slot, Slots};
use bounded_api::RawRwLock as PlainRwLock;
use bounded_api::impl_raw_rwlock;
use bounded_api::internal::{Fairness, Farewell, Limit, Mode, ReaderWriter};
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use lock_api::GuardNoSend;
use lock_support::internal::{AtomicU32, MODEL};
use std::fmt;

/// The reads without a write that earn the bias, or as many for each line to search if that is more.
/// They keep the search to about a tenth of the time that those reads took.
const RUN: u32 = 256;
const RUN_PER_LINE: usize = 16;

/// A raw reader-writer lock that lets readers share no written cache line while writes are rare.
///
/// With 2^25 read guards at once, live or forgotten, it stays locked for reading for good.
pub struct RawReadBiasedRwLock {
    base: PlainRwLock,
    slots: Slots,
    /// The reads since the last write. It is only advice, so readers may lose each other's updates.
    run: AtomicU32,
}

#[inline(always)]
fn vacate(slot: &Slot, farewell: Farewell) {
    // Release pairs with `Slots::have_emptied`, and with the slot's next reader.
    slot.store(0, Release);
    farewell.say();
}

impl RawReadBiasedRwLock {
    #[inline(always)]
    fn read_by_slot(&self) -> bool {
        self.base.lets_bypass(Relaxed)
            && self.slots.take().is_some_and(|slot| {
                // Pairs with the closer's fence, and acquires the last write.
                let entered = self.base.lets_bypass(SeqCst);
                if !entered {
                    core::hint::cold_path();
                    vacate(slot, self.base.farewell());
                }
                entered
            })
    }

    /// Counts a read of the base towards the bias, if it was `acquired`. In the models one is enough.
    #[inline(always)]
    fn counted(&self, acquired: bool) -> bool {
        if acquired && MODEL {
            self.base.allow_bypass();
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
        if run as usize >= RUN_PER_LINE * self.slots.lines() {
            self.base.allow_bypass();
        }
    }

    fn has_slot_readers(&self) -> bool {
        self.base.farewell().is_bypassed() && self.slots.any_is_taken()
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

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        match mode {
            Mode::Shared => {
                self.read_by_slot() || {
                    // Not rare, but this keeps a read by slot free of jumps.
                    core::hint::cold_path();
                    self.counted(self.base.acquire(mode, limit))
                }
            }
            Mode::Upgradable => self.base.acquire(mode, limit),
            Mode::Exclusive => {
                self.restarted(self.base.acquire_if_idle(mode) || self.write_slowly(limit))
            }
        }
    }

    #[inline(always)]
    fn read_recursively(&self, limit: Limit) -> bool {
        self.read_by_slot() || self.counted(self.base.read_recursively(limit))
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        let farewell = self.base.farewell();
        if mode == Mode::Shared
            && farewell.is_bypassed()
            && let Some(slot) = self.slots.own()
        {
            return vacate(slot, farewell);
        }
        // SAFETY: The caller holds the lock in `mode`, and by (2) the hold is the base's.
        unsafe { self.base.release(mode, fairness) }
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
