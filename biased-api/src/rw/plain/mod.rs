//! The ordinary reader-writer lock, which the biased ones fall back on.
//!
//! It is phase-fair for every waiter that has run out of patience. Until then running threads barge,
//! since with more threads than cores strict phases would cost a context switch for each hold.
//!
//! 1. A writer closes the lock first and then waits for the readers inside, so new ones cannot hold
//!    it up. An upgrade does the same.
//! 2. A waiter that is out of patience calls for a turn. The next release of the claim admits all who
//!    are then in its line, and nobody who comes later.
//! 3. Admitted readers enter though the lock is closed, and no write begins before their turn is
//!    over. During the claimants' turn the claim passes only among them, and newcomers wait.
//! 4. A turn gives its waiters no hold, so it can lapse if they do not come.
//! 5. A release changes `state` once, and from then on uses only the lock's address.
//!
//! | File      | Job                                               |
//! |-----------|---------------------------------------------------|
//! | `state`   | who holds the lock                                |
//! | `line`    | who waits, and whose turn it is                   |
//! | `lock`    | who may enter                                     |
//! | `wake`    | whom a change wakes                               |
//! | `turn`    | how long waiters and turns are given              |
//! | `sleeper` | when a thread may sleep                           |
//! | `wait`    | waiting in line                                   |
//! | `claim`   | closing, writing and passing the lock on          |
//! | `bypass`  | readers that `read_biased` keeps out of the count |

mod bypass;
mod claim;
mod line;
mod lock;
mod sleeper;
mod state;
mod turn;
mod wait;
mod wake;

pub(crate) use bypass::Farewell;
pub use lock::PlainRwLock;

use super::{Fairness, Holds, Limit, Mode, ReaderWriter, impl_raw_rwlock};
use claim::Promise;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock::Want;
use lock_support::internal::GuardState;
use state::{CLAIMED, CLOSED, KEPT, READER, State};
use std::fmt;

impl PlainRwLock {
    /// Takes the lock in `mode` if no other thread is in the way or has a turn. It may also fail
    /// just after a turn.
    #[inline(always)]
    pub(crate) fn try_acquire(&self, mode: Mode) -> bool {
        let (obstacles, hold) = match mode {
            Mode::Shared => (CLOSED, READER),
            Mode::Upgradable => (CLOSED | CLAIMED | KEPT, CLAIMED),
            Mode::Exclusive => return self.write_from(0),
        };
        if mode == Mode::Upgradable {
            sleeper::prepare_if_missed();
        }
        let add =
            |state| (!State(state).any(obstacles) && !State(state).is_full()).then(|| state + hold);
        // Acquire pairs with the end of the last write.
        self.state.try_update(Acquire, Relaxed, add).is_ok()
    }

    /// Whether an attempt is worth taking the cache line from a holder.
    #[inline]
    pub(crate) fn is_open_to(&self, mode: Mode) -> bool {
        mode != Mode::Exclusive || !self.state().has_holders()
    }

    /// Turns the caller's exclusive hold into `holds`, which may be any number of them, or none.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock exclusively.
    #[inline]
    pub(crate) unsafe fn weaken(&self, holds: Holds) {
        if !holds.has_writer() {
            self.end_write(State::of(holds), Promise::Readers);
        }
    }

    #[inline(always)]
    fn end_read(&self) {
        let bell = self.bell();
        // Release pairs with `write_from` and `attempt`.
        if State(self.state.fetch_sub(READER, Release)).awaits_last_reader() {
            core::hint::cold_path();
            bell.ring(wake::CLOSER);
        }
    }
}

// SAFETY: Every hold is in `state`. It becomes `WRITING` only from a state with no readers and no
// other claim, and nothing enters it then. A changing mode keeps the claim, so no writer gets between.
unsafe impl ReaderWriter for PlainRwLock {
    const UNLOCKED: Self = Self::new();

    #[inline(always)]
    fn acquire(&self, mode: Mode, limit: Limit) -> bool {
        self.try_acquire(mode)
            || match mode {
                Mode::Shared => self.enter(Want::Read, limit).is_some(),
                Mode::Upgradable => self.enter(Want::ReadUpgradably, limit).is_some(),
                Mode::Exclusive => self.write_after(limit, &mut || true),
            }
    }

    #[inline(always)]
    fn read_recursively(&self, limit: Limit) -> bool {
        self.try_acquire(Mode::Shared) || self.enter(Want::ReadRecursively, limit).is_some()
    }

    #[inline(always)]
    unsafe fn release(&self, mode: Mode, fairness: Fairness) {
        match mode {
            // A writer that waits for a reader has closed the lock, so this is always fair.
            Mode::Shared => self.end_read(),
            Mode::Upgradable => self.trade_claim(State(0), fairness.into()),
            Mode::Exclusive => self.end_write(State(0), fairness.into()),
        }
    }

    #[inline]
    unsafe fn upgrade(&self, limit: Limit) -> bool {
        // SAFETY: The caller has an upgradable hold.
        unsafe { self.upgrade_after(limit, &mut || true) }
    }

    #[inline]
    unsafe fn downgrade(&self, from: Mode, to: Mode) {
        let kept = State::of(Holds(Holds::of(to)));
        match from {
            Mode::Exclusive => self.end_write(kept, Promise::Readers),
            _ => self.trade_claim(kept, Promise::Readers),
        }
    }

    #[inline]
    fn is_wanted(&self, mode: Mode) -> bool {
        match mode {
            Mode::Shared => self.state().any(CLOSED),
            _ => self.tallies().iter().any(|tally| !tally.is_empty()),
        }
    }

    fn is_held(&self) -> bool {
        // A waiter enters before it leaves its line, so in this order one of the two shows it.
        self.tallies().iter().any(|tally| tally.has_turn()) || self.state().has_holders()
    }

    fn is_held_exclusively(&self) -> bool {
        self.state().is_written()
    }
}

impl_raw_rwlock!(PlainRwLock, GuardState);

impl fmt::Debug for PlainRwLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PlainRwLock")
            .field("locked", &self.is_held())
            .finish()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use std::{panic::catch_unwind, thread};

    fn fill(lock: &PlainRwLock) {
        lock.state
            .fetch_add((usize::MAX / READER - 100) * READER, Relaxed);
        assert!(catch_unwind(|| (0..200).all(|_| lock.acquire(Mode::Shared, Limit::Try))).is_err());
    }

    #[test]
    fn a_full_count_of_readers_panics_and_stays_locked() {
        let lock = PlainRwLock::UNLOCKED;
        fill(&lock);
        for limit in [Limit::Try, Limit::NONE] {
            assert!(catch_unwind(|| lock.read_recursively(limit)).is_err());
            for mode in [Mode::Shared, Mode::Upgradable] {
                assert!(catch_unwind(|| lock.acquire(mode, limit)).is_err());
            }
        }
        assert!(!lock.state().any(CLAIMED) && !lock.acquire(Mode::Exclusive, Limit::Try));
    }

    #[test]
    fn a_count_that_fills_up_during_a_wait_does_not_overflow() {
        let lock = PlainRwLock::UNLOCKED;
        assert!(lock.acquire(Mode::Upgradable, Limit::Try));
        thread::scope(|scope| {
            let waiter = scope.spawn(|| lock.acquire(Mode::Upgradable, Limit::NONE));
            while !lock.is_wanted(Mode::Upgradable) {
                thread::yield_now();
            }
            fill(&lock);
            let readers = lock.state().0 / READER;
            // SAFETY: Acquired above.
            unsafe { lock.downgrade(Mode::Upgradable, Mode::Shared) };
            assert!(waiter.join().is_err());
            assert_eq!(lock.state().0 / READER, readers + 1);
            assert!(!lock.is_wanted(Mode::Upgradable));
        });
    }
}
