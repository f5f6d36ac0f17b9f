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
//! 3. A writer closes the fast paths before it waits for a slot, and a reader that finds them closed
//!    wakes it. One that found them open just before does not, so the writer also sets a timer.

use super::reader::{self, Seat};
use super::slots::Slots;
use super::table::Slot;
use bounded_api::RawRwLock as PlainRwLock;
use bounded_api::impl_raw_rwlock;
use bounded_api::internal::{Fairness, Limit, Mode, ReaderWriter};
use core::sync::atomic::AtomicU32 as Unused;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use lock_api::GuardNoSend;
use lock_support::internal::{AtomicU32, HAS_CLOCK, Kind, MODEL, note_plain_release};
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
    /// In place of padding, which a reference would promise to keep alive. The lock may be freed
    /// while `release` is returning.
    _rest: Unused,
}

impl RawReadBiasedRwLock {
    #[inline(always)]
    fn vacate(&self, Seat(slot, name): Seat) {
        self.base.end_bypass(|| slot.leave(name));
    }

    /// `read` takes the base, if no slot will do.
    #[inline(always)]
    fn read(&self, read: impl FnOnce(&PlainRwLock) -> bool) -> bool {
        match self.slots.take_seat() {
            Some(slot) => self.is_admitted() || self.turn_back(slot, read),
            None => self.read_slowly(read),
        }
    }

    /// Whether a read that has been announced in a slot may begin.
    #[inline(always)]
    fn is_admitted(&self) -> bool {
        // Pairs with the closer's fence, and acquires the last write.
        self.base.lets_bypass(SeqCst)
    }

    /// This and `end_read_slowly` are not rare, but `cold` keeps a read by slot free of jumps and
    /// of saved registers.
    #[cold]
    #[inline(never)]
    fn read_slowly(&self, read: impl FnOnce(&PlainRwLock) -> bool) -> bool {
        let is_worth_trying = self.base.lets_bypass(Relaxed);
        match is_worth_trying.then(|| self.slots.take_any()).flatten() {
            Some(slot) => self.is_admitted() || self.turn_back(slot, read),
            None => self.counted(read(&self.base)),
        }
    }

    #[cold]
    #[inline(never)]
    fn turn_back(&self, slot: &'static Slot, read: impl FnOnce(&PlainRwLock) -> bool) -> bool {
        self.slots.close();
        self.vacate(Seat(slot, reader::name()));
        self.counted(read(&self.base))
    }

    /// # Safety
    ///
    /// The caller must hold a read.
    #[cold]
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
        if run as usize >= RUN_PER_LINE * self.slots.lines() && self.slots.prepare() {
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

    /// What a thread with the base's claim polls, until the readers in slots have left.
    fn have_left(&self) -> impl FnMut() -> bool {
        let mut have_emptied = self.slots.have_emptied();
        move || {
            self.slots.close();
            have_emptied()
        }
    }

    #[cold]
    fn write_slowly(&self, limit: Limit) -> bool {
        !self.is_doomed(limit) && self.base.write_after(limit, &mut self.have_left())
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
        _rest: Unused::new(0),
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
        } else if HAS_CLOCK && let Some(Seat(slot, name)) = self.slots.own_seat() {
            // By (3) there is nobody to wake.
            slot.leave(name);
            note_plain_release();
        } else {
            // SAFETY: The caller holds a read.
            unsafe { self.end_read_slowly() }
        }
    }

    unsafe fn upgrade(&self, limit: Limit) -> bool {
        // SAFETY: An upgradable hold is always the base's.
        let upgrade = || unsafe { self.base.upgrade_after(limit, &mut self.have_left()) };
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

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn the_lock_has_no_padding() {
        let lock = RawReadBiasedRwLock::UNLOCKED;
        let fields = [
            size_of_val(&lock.base),
            size_of_val(&lock.slots),
            size_of_val(&lock.run),
            size_of_val(&lock._rest),
        ];
        assert_eq!(size_of_val(&lock), fields.iter().sum::<usize>());
    }

    /// A writer's timer hides a breach of (3) from every other test.
    #[test]
    fn a_waiting_writer_closes_the_fast_paths_and_the_next_reader_opens_them() {
        let lock = crate::read_biased::RwLock::new(());
        // SAFETY: It releases nothing.
        let slots = &unsafe { lock.raw() }.slots;
        let soon = Duration::from_millis(1);
        (0..1 << 16).for_each(|_| drop(lock.read()));
        let writes: [&dyn Fn() -> bool; 2] = [&|| lock.try_write_for(soon).is_some(), &|| {
            lock_api::RwLockUpgradableReadGuard::try_upgrade_for(lock.upgradable_read(), soon)
                .is_ok()
        }];
        for write in writes {
            let _read = lock.read();
            assert!(slots.own_seat().is_some());
            assert!(!write());
            assert!(slots.own_seat().is_none() && slots.own_any().is_some());
        }
        assert!(lock.try_write().is_some());
    }
}
