//! The protocol: a plain lock that readers may bypass.
//!
//! | `mode`     | New readers       | Slots may hold our id |
//! |------------|-------------------|-----------------------|
//! | `PLAIN`    | use the base      | no                    |
//! | `BIASED`   | use their slots   | yes                   |
//! | `DRAINING` | use the base      | yes                   |
//!
//! ```text
//! reader                       writer, holding the base exclusively
//!   put the id in its slot       set `mode` to DRAINING
//!   fence                        fence
//!   check `mode` is BIASED       wait until no slot holds the id, and set PLAIN
//! ```
//!
//! 1. `BIASED` is set only under a read hold of the base, and cleared only under an exclusive one.
//! 2. A thread's read holds are interchangeable: a release clears its slot if that holds the id,
//!    and otherwise releases the base. That is why guards need no state, and cannot be sent.

use super::slots;
use crate::rw::{Fairness, Limit, Mode, PlainRwLock, ReaderWriter, impl_raw_rwlock};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use lock_api::GuardNoSend;
use lock_support::internal::{AtomicU8, AtomicU32, AtomicUsize, Bell, MODEL, fence, has_passed};
use std::fmt;

const PLAIN: u8 = 0;
const BIASED: u8 = 1;
const DRAINING: u8 = 2;

/// The turn of the writer, the only thread that sleeps on `flags`.
const WRITER: u32 = 0;

/// The reads without a write that earn the bias, and how many more each line to search adds. They
/// keep the search to about a tenth of the time that those reads took.
const RUN: u32 = if MODEL { 1 } else { 256 };
const RUN_PER_LINE: u32 = if MODEL { 0 } else { 32 };

static LAST_ID: AtomicUsize = AtomicUsize::new(0);

/// A raw reader-writer lock that lets readers share no written cache line while writes are rare.
///
/// Reading panics beyond about 2^30 live or forgotten read guards.
pub struct RawReadBiasedRwLock {
    base: PlainRwLock,
    /// Zero until the first bias. `mode` publishes it.
    id: AtomicUsize,
    /// The reads since the last write. It is only advice, so readers may lose each other's updates.
    run: AtomicU32,
    mode: AtomicU8,
    flags: AtomicU8,
}

impl RawReadBiasedRwLock {
    #[inline(always)]
    fn is_biased(&self) -> bool {
        // Acquire pairs with the store in `consider_bias`, which follows the last write.
        self.mode.load(Acquire) == BIASED
    }

    #[inline(always)]
    fn id(&self) -> usize {
        self.id.load(Relaxed)
    }

    #[inline(always)]
    fn read_by_slot(&self) -> bool {
        let enter = |slot: &AtomicUsize| {
            if slot.load(Relaxed) != 0 {
                return false;
            }
            // Release keeps our last read of another lock ahead of a search that finds this id.
            slot.store(self.id(), Release);
            // Pairs with the fence in `drain`.
            fence(SeqCst);
            let entered = self.is_biased();
            if !entered {
                self.vacate(slot);
            }
            entered
        };
        // A writer that is still waiting for the base's readers stops new ones too.
        self.is_biased()
            && !self.base.is_wanted(Mode::Shared)
            && slots::with_open(self.id(), enter).unwrap_or_else(|| {
                slots::open();
                false
            })
    }

    /// Clears `slot` if it holds our id, and returns whether it did.
    #[inline(always)]
    fn vacate(&self, slot: &AtomicUsize) -> bool {
        let id = self.id();
        if id == 0 || slot.load(Relaxed) != id {
            return false;
        }
        // Release pairs with `slots::find_reader`.
        slot.store(0, Release);
        Bell::of(&self.flags).ring(WRITER);
        true
    }

    #[inline(always)]
    fn read_by_base(&self, limit: Limit) -> bool {
        // Not rare, but this keeps a read by slot free of jumps.
        core::hint::cold_path();
        let acquired = self.base.acquire(Mode::Shared, limit);
        if acquired {
            let run = self.run.load(Relaxed).wrapping_add(1);
            self.run.store(run, Relaxed);
            if run.is_multiple_of(RUN) {
                self.consider_bias(run);
            }
        }
        acquired
    }

    /// The caller holds the base for reading.
    #[cold]
    fn consider_bias(&self, run: u32) {
        slots::open();
        if self.is_biased() || (run as usize) < RUN_PER_LINE as usize * slots::count() {
            return;
        }
        if self.id() == 0 {
            // A 32-bit target can run out of ids, and then new locks stay plain.
            let Ok(last) = LAST_ID.try_update(Relaxed, Relaxed, |last| last.checked_add(1)) else {
                return;
            };
            // Another reader may have named the lock first.
            let _ = self.id.compare_exchange(0, last + 1, Relaxed, Relaxed);
        }
        // Release pairs with `is_biased`.
        self.mode.store(BIASED, Release);
    }

    /// Whether a slot may hold our id, and does.
    fn has_slot_readers(&self) -> bool {
        // Relaxed: the id can look stale only while the read that set it is concurrent with this
        // call, and then either answer is right.
        self.mode.load(Relaxed) != PLAIN && slots::find_reader(self.id()).is_some()
    }

    /// Makes the caller's exclusive hold of the base exclusive of slot readers too. If the limit
    /// comes first, it calls `undo`.
    #[inline]
    fn exclude_slots(&self, limit: Limit, undo: impl FnOnce()) -> bool {
        self.run.store(0, Relaxed);
        // Relaxed: by (1), the base orders it.
        let excluded = self.mode.load(Relaxed) == PLAIN || self.drain(limit);
        if !excluded {
            undo();
        }
        excluded
    }

    #[cold]
    fn drain(&self, limit: Limit) -> bool {
        self.mode.store(DRAINING, Relaxed);
        // Pairs with the fence in `read_by_slot`.
        fence(SeqCst);
        while let Some(has_left) = slots::find_reader(self.id()) {
            let Limit::Until(deadline) = limit else {
                return false;
            };
            // SAFETY: The test only loads an atomic.
            let wait = || unsafe { Bell::of(&self.flags).wait_until(WRITER, deadline, has_left) };
            if has_passed(deadline) || !wait() {
                return false;
            }
        }
        self.mode.store(PLAIN, Relaxed);
        true
    }

    #[inline(always)]
    fn write(&self, limit: Limit) -> bool {
        // SAFETY: It runs only while we hold the base exclusively.
        let undo = || unsafe { self.base.release(Mode::Exclusive, Fairness::Barging) };
        // Looking first keeps a doomed attempt from turning readers away.
        !(limit == Limit::Try && self.has_slot_readers())
            && self.base.acquire(Mode::Exclusive, limit)
            && self.exclude_slots(limit, undo)
    }
}

// SAFETY: Every hold but a slot read is the base's. A slot read begins only while `mode` is
// `BIASED`, and a writer enters only after it has ended that and found no slot with our id.
unsafe impl ReaderWriter for RawReadBiasedRwLock {
    const UNLOCKED: Self = Self {
        base: PlainRwLock::UNLOCKED,
        id: AtomicUsize::new(0),
        run: AtomicU32::new(0),
        mode: AtomicU8::new(PLAIN),
        flags: AtomicU8::new(0),
    };

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        match mode {
            Mode::Shared => self.read_by_slot() || self.read_by_base(limit),
            Mode::Upgradable => self.base.acquire(mode, limit),
            Mode::Exclusive => self.write(limit),
        }
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        let vacate = |slot: &AtomicUsize| self.vacate(slot);
        let by_slot = || {
            slots::with_open(self.id(), vacate).or_else(|| slots::with_closing(self.id(), vacate))
        };
        // Relaxed: a slot reader has seen `BIASED`, and `PLAIN` cannot follow until it leaves.
        if mode != Mode::Shared || self.mode.load(Relaxed) == PLAIN || by_slot() != Some(true) {
            // SAFETY: The caller holds the lock in `mode`, and by (2) the hold is the base's.
            unsafe { self.base.release(mode, fairness) }
        }
    }

    unsafe fn upgrade(&self, limit: Limit) -> bool {
        // SAFETY: It runs only while we hold the base exclusively.
        let undo = || unsafe { self.base.downgrade(Mode::Exclusive, Mode::Upgradable) };
        // SAFETY: An upgradable hold is always the base's.
        let upgrade = || unsafe { self.base.upgrade(limit) };
        !(limit == Limit::Try && self.has_slot_readers())
            && upgrade()
            && self.exclude_slots(limit, undo)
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
        self.base.is_held_exclusively() && self.mode.load(Relaxed) == PLAIN
    }
}

impl_raw_rwlock!(RawReadBiasedRwLock, GuardNoSend);

impl fmt::Debug for RawReadBiasedRwLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawReadBiasedRwLock")
            .field("favours_readers", &self.is_biased())
            .finish()
    }
}
