//! The ordinary reader-writer lock that the biased ones fall back on.
//!
//! Writers and upgradable readers exclude each other with a mutex, the *gate*, and get its bounded
//! waiting. That leaves only the gate's holder to face the readers, in `holds`:
//!
//! | `holds`                | State                                                   |
//! |------------------------|---------------------------------------------------------|
//! | `n` readers            | open to readers; an upgradable one is among the `n`     |
//! | `WRITER`, `n` readers  | closed: the gate's holder waits for the readers to go   |
//! | `WRITER`               | held exclusively                                        |
//!
//! 1. Only the gate's holder sets or clears `WRITER`, and no reader enters while it is set. So with
//!    no readers left nobody else writes `holds`, and a write ends with a plain store.
//! 2. Readers compete with the next writer when a write ends. One that has waited out its patience
//!    raises `READERS_FIRST`, and the next writer then lets every waiting reader in before it
//!    closes.
//! 3. A fair release raises `READERS_FIRST` or `WRITERS_FIRST`, for whichever side waits. Each
//!    binds only while that side's count is above zero, so a waiter that times out strands nobody.
//!
//! The flags and counts decide only who goes next, so they are `Relaxed`.

use super::{Fairness, Holds, Limit, Mode, ReaderWriter};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::internal::{
    AtomicU32, Bell, Exclusive, Flags, MODEL, Timed, earlier, has_passed, now, retry, retry_quickly,
};
use std::time::{Duration, Instant};

type Gate = ticket_api::bounded::RawMutex;

// `waiting` holds `SLEEPERS` and these flags, and above them the number of waiting readers.
const READERS_FIRST: u8 = 2;
const WRITERS_FIRST: u8 = 4;
const WAITING_READER: u32 = 8;

// The turns of those who sleep on `waiting`.
const READERS: u32 = 0;
const GATE_HOLDER: u32 = 1;

/// The same as the gate's.
const READER_PATIENCE: Duration = Duration::from_millis(1);

#[cold]
fn too_many_readers() -> ! {
    panic!("too many read guards of one RwLock")
}

pub(crate) struct PlainRwLock {
    holds: AtomicU32,
    waiting: AtomicU32,
    /// The writers that wait for the gate.
    queued_writers: AtomicU32,
    gate: Gate,
}

impl PlainRwLock {
    #[inline]
    fn holds(&self) -> Holds {
        Holds(self.holds.load(Relaxed))
    }

    #[inline]
    fn readers_wait(&self) -> bool {
        self.waiting.load(Relaxed) >= WAITING_READER
    }

    #[inline]
    fn readers_go_first(&self) -> bool {
        self.waiting.any(READERS_FIRST) && self.readers_wait()
    }

    #[inline]
    fn writers_go_first(&self) -> bool {
        self.waiting.any(WRITERS_FIRST)
            && !self.waiting.any(READERS_FIRST)
            && self.queued_writers.load(Relaxed) != 0
    }

    #[inline]
    #[cfg_attr(loom, track_caller)]
    fn notify(&self, turn: u32) {
        Bell::of(&self.waiting).ring(turn);
    }

    /// Adds a reader unless `holds` is closed or full.
    #[inline]
    fn add_reader(&self) -> bool {
        let add = |holds| Holds(holds).and(Mode::Shared);
        // Acquire pairs with the store in `reopen`.
        self.holds.try_update(Acquire, Relaxed, add).is_ok()
    }

    #[inline(always)]
    fn try_read(&self) -> bool {
        !self.writers_go_first() && self.add_reader()
    }

    #[cold]
    fn read_slowly(&self, limit: Limit) -> bool {
        if self.holds().is_full() {
            too_many_readers();
        }
        let Limit::Until(deadline) = limit else {
            return false;
        };
        if has_passed(deadline) {
            return false;
        }
        let read = || self.try_read();
        let limit = earlier(now() + READER_PATIENCE, deadline);
        if retry(limit, read) {
            return true;
        }

        self.waiting.fetch_add(WAITING_READER, Relaxed);
        let insist = || {
            // Raised on every look, because a writer that saw no readers may have just lowered it.
            if !self.waiting.any(READERS_FIRST) {
                self.waiting.raise(READERS_FIRST);
            }
            self.add_reader()
        };
        // SAFETY: The closures only touch atomics.
        let acquired = unsafe {
            Bell::of(&self.waiting).sleep_until(READERS, limit, read)
                || limit != deadline
                    && Bell::of(&self.waiting).sleep_until(READERS, deadline, insist)
        };
        if self.waiting.fetch_sub(WAITING_READER, Relaxed) < 2 * WAITING_READER {
            self.notify(GATE_HOLDER);
        }
        acquired
    }

    fn take_gate(&self, limit: Limit) -> bool {
        self.gate.try_acquire()
            || matches!(limit, Limit::Until(deadline) if self.gate.acquire_until(deadline))
    }

    fn read_upgradably(&self, limit: Limit) -> bool {
        if !self.take_gate(limit) {
            return false;
        }
        self.end_writers_first();
        // With the gate ours there is no writer, so this fails only if the count is full.
        if !self.add_reader() {
            // SAFETY: We took the gate just above.
            unsafe { self.gate.release() };
            too_many_readers();
        }
        true
    }

    /// With the gate, closes a lock whose only holds are `ours`, if no reader is owed a turn.
    #[inline]
    fn try_close(&self, ours: u32) -> bool {
        // Acquire pairs with the readers' releases.
        self.holds
            .compare_exchange(ours, Holds::WRITER, Acquire, Relaxed)
            .is_ok()
    }

    #[inline]
    fn try_write(&self) -> bool {
        if !self.gate.try_acquire() {
            return false;
        }
        let closed = !self.readers_go_first() && self.try_close(0);
        if !closed {
            // SAFETY: We took the gate just above.
            unsafe { self.gate.release() };
        }
        closed
    }

    #[cold]
    fn write_slowly(&self, deadline: Option<Instant>) -> bool {
        if has_passed(deadline) {
            return false;
        }
        // Queueing takes five more atomic operations, all on a line that the holder is using.
        if !MODEL && retry_quickly(|| self.try_acquire(Mode::Exclusive)) {
            return true;
        }
        self.queued_writers.fetch_add(1, Relaxed);
        let has_gate = self.take_gate(Limit::Until(deadline));
        let acquired = has_gate && self.close(0, deadline);
        self.queued_writers.fetch_sub(1, Relaxed);
        if !acquired {
            if has_gate {
                // SAFETY: We took the gate above.
                unsafe { self.gate.release() };
            }
            self.notify(READERS);
        }
        acquired
    }

    /// With the gate, trades the holds `ours` for the exclusive one, or keeps them at the deadline.
    fn close(&self, ours: u32, deadline: Option<Instant>) -> bool {
        // SAFETY: Both closures below only load atomics.
        let wait = |ready: &dyn Fn() -> bool| unsafe {
            Bell::of(&self.waiting).wait_until(GATE_HOLDER, deadline, ready)
        };
        if self.waiting.any(READERS_FIRST) {
            if self.readers_wait() {
                self.notify(READERS);
                if !wait(&|| !self.readers_wait()) {
                    return false;
                }
            }
            self.waiting.lower(READERS_FIRST);
        }
        self.trade(ours, Holds::WRITER);
        if self.waiting.any(WRITERS_FIRST) {
            self.waiting.lower(WRITERS_FIRST);
        }
        // Acquire pairs with the readers' releases.
        let drained = wait(&|| self.holds.load(Acquire) == Holds::WRITER);
        if !drained {
            self.trade(Holds::WRITER, ours);
            self.notify(READERS);
        }
        drained
    }

    /// Swaps one of the gate holder's parts of `holds` for another. It has written no data since it
    /// last released, and a read-modify-write carries earlier releases along, so it is `Relaxed`.
    fn trade(&self, old: u32, new: u32) {
        match new.checked_sub(old) {
            Some(gain) => self.holds.fetch_add(gain, Relaxed),
            None => self.holds.fetch_sub(old - new, Relaxed),
        };
    }

    /// Ends a write, leaving `readers` in.
    #[inline]
    fn reopen(&self, readers: u32) {
        // Release pairs with `add_reader`.
        self.holds.store(readers * Holds::READER, Release);
        self.notify(READERS);
    }

    #[inline]
    fn remove_reader(&self) {
        // Release pairs with `try_close` and `close`.
        if self.holds.fetch_sub(Holds::READER, Release) == Holds::WRITER + Holds::READER {
            self.notify(GATE_HOLDER);
        }
    }

    /// The gate went to an upgradable reader, so readers need not wait for the writers behind it.
    fn end_writers_first(&self) {
        if self.waiting.any(WRITERS_FIRST) {
            self.waiting.lower(WRITERS_FIRST);
            self.notify(READERS);
        }
    }

    fn favour_waiters(&self) {
        if self.readers_wait() {
            self.waiting.raise(READERS_FIRST);
        } else if self.queued_writers.load(Relaxed) != 0 {
            // A reader that has long since had its turn may have left its flag up.
            self.waiting.lower(READERS_FIRST);
            self.waiting.raise(WRITERS_FIRST);
        }
    }

    /// Takes the lock in `mode` if that needs no waiting.
    #[inline(always)]
    pub(crate) fn try_acquire(&self, mode: Mode) -> bool {
        match mode {
            Mode::Shared => self.try_read(),
            Mode::Upgradable => self.read_upgradably(Limit::Try),
            // Looking first keeps a doomed attempt from making others fail at the gate.
            Mode::Exclusive => self.holds().0 == 0 && self.try_write(),
        }
    }

    /// Turns the caller's exclusive hold into `holds`, which may be any number of them, or none.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock exclusively.
    #[inline]
    pub(crate) unsafe fn weaken(&self, holds: Holds) {
        if !holds.has_writer() {
            self.reopen(holds.readers());
            if !holds.has_upgrader() {
                // SAFETY: An exclusive holder has the gate.
                unsafe { self.gate.release() };
            }
        }
    }
}

// SAFETY: A writer has the gate and has seen `holds` closed and empty, so there is no other hold.
// An upgradable reader keeps the gate, so no writer gets in while it changes mode.
unsafe impl ReaderWriter for PlainRwLock {
    const UNLOCKED: Self = Self {
        holds: AtomicU32::new(0),
        waiting: AtomicU32::new(0),
        queued_writers: AtomicU32::new(0),
        gate: Gate::UNLOCKED,
    };

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        let at_once = match (mode, limit) {
            (Mode::Exclusive, Limit::Until(_)) => self.try_write(),
            _ => self.try_acquire(mode),
        };
        at_once
            || match (mode, limit) {
                (Mode::Shared, _) => self.read_slowly(limit),
                (_, Limit::Try) => false,
                (Mode::Upgradable, _) => self.read_upgradably(limit),
                (Mode::Exclusive, Limit::Until(deadline)) => self.write_slowly(deadline),
            }
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        if mode == Mode::Shared {
            return self.remove_reader();
        }
        if fairness == Fairness::Fair {
            self.favour_waiters();
        }
        if mode == Mode::Exclusive {
            self.reopen(0)
        } else {
            self.remove_reader()
        }
        // SAFETY: A writer or an upgradable reader has the gate.
        unsafe {
            match fairness {
                Fairness::Barging => self.gate.release(),
                Fairness::Fair => self.gate.release_fairly(),
            }
        }
    }

    unsafe fn upgrade(&self, limit: Limit) -> bool {
        match limit {
            Limit::Try => !self.readers_go_first() && self.try_close(Holds::READER),
            Limit::Until(deadline) => self.close(Holds::READER, deadline),
        }
    }

    unsafe fn downgrade(&self, from: Mode, to: Mode) {
        // SAFETY: The caller holds the lock in mode `from`, and so has the gate.
        unsafe {
            match from {
                Mode::Exclusive => self.weaken(Holds(Holds::of(to))),
                _ => self.gate.release(),
            }
        }
        if to == Mode::Upgradable {
            self.end_writers_first();
        }
    }

    #[inline]
    fn is_wanted(&self, mode: Mode) -> bool {
        match mode {
            Mode::Shared => self.holds().has_writer(),
            _ => self.gate.is_wanted() || self.readers_wait(),
        }
    }

    fn is_held(&self) -> bool {
        // A write is not over until the gate is free too.
        self.holds().0 != 0 || self.gate.is_held()
    }

    fn is_held_exclusively(&self) -> bool {
        self.holds().0 == Holds::WRITER
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use std::{panic::catch_unwind, thread};

    fn wait_for(condition: impl Fn() -> bool) {
        while !condition() {
            thread::yield_now();
        }
    }

    fn fill(lock: &PlainRwLock) {
        lock.holds
            .store((u32::MAX / Holds::READER - 100) * Holds::READER, Relaxed);
        assert!(catch_unwind(|| (0..200).all(|_| lock.acquire(Mode::Shared, Limit::Try))).is_err());
    }

    #[test]
    fn a_full_count_of_readers_panics_and_stays_locked() {
        let lock = PlainRwLock::UNLOCKED;
        fill(&lock);
        for mode in [Mode::Shared, Mode::Upgradable] {
            for limit in [Limit::Try, Limit::NONE] {
                assert!(catch_unwind(|| lock.acquire(mode, limit)).is_err());
            }
        }
        assert!(!lock.gate.is_held() && !lock.acquire(Mode::Exclusive, Limit::Try));
    }

    #[test]
    fn a_count_that_fills_up_during_a_wait_does_not_overflow() {
        let lock = PlainRwLock::UNLOCKED;
        assert!(lock.acquire(Mode::Upgradable, Limit::Try));
        thread::scope(|scope| {
            let waiter = scope.spawn(|| lock.acquire(Mode::Upgradable, Limit::NONE));
            wait_for(|| lock.gate.is_wanted());
            fill(&lock);
            let full = lock.holds();
            // SAFETY: Acquired above.
            unsafe { lock.downgrade(Mode::Upgradable, Mode::Shared) };
            assert!(waiter.join().is_err());
            assert_eq!(lock.holds(), full);
        });
    }

    #[test]
    fn flags_left_by_earlier_waiters_do_not_spoil_a_fair_release() {
        for stale in [
            0,
            READERS_FIRST,
            WRITERS_FIRST,
            READERS_FIRST | WRITERS_FIRST,
        ] {
            let lock = PlainRwLock::UNLOCKED;
            lock.waiting.store(stale.into(), Relaxed);
            assert!(lock.acquire(Mode::Exclusive, Limit::Try));
            thread::scope(|scope| {
                // The writer keeps its hold.
                scope.spawn(|| lock.acquire(Mode::Exclusive, Limit::NONE));
                wait_for(|| lock.gate.is_wanted());
                // SAFETY: Acquired above.
                unsafe { lock.release(Mode::Exclusive, Fairness::Fair) };
                let overtook = lock.acquire(Mode::Shared, Limit::Try);
                if overtook {
                    // SAFETY: Just acquired.
                    unsafe { lock.release(Mode::Shared, Fairness::Fair) };
                }
                assert!(!overtook, "with flags {stale}");
            });
        }
    }
}
