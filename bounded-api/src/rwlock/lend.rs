//! Lending the whole lock out, to a biased lock that records the holds elsewhere.
//!
//! A lent lock looks written, and is marked so that it can be told from one that is.

use super::RawRwLock;
use super::state::{HELD, LENT, State, WRITING};
use core::sync::atomic::Ordering::{Acquire, Release};

#[doc(hidden)]
impl RawRwLock {
    /// Lends the lock if it is free.
    ///
    /// # Safety
    ///
    /// From now until [`take_back`](Self::take_back) nobody may wait for it.
    pub unsafe fn lend(&self) -> bool {
        let is_free = |state: State| {
            state.claim().barged().is_some() && !state.may_have_readers() && !state.owes_readers()
        };
        // Acquire pairs with every release of a hold. The other bits are only for waiters.
        self.update(Acquire, |state| {
            is_free(state).then_some(State(WRITING | LENT))
        })
        .is_some()
    }

    /// Whether it is lent. A thread that has a hold, recorded here or not, never sees an earlier loan.
    pub fn is_lent(&self) -> bool {
        self.state().any(LENT)
    }

    /// If the lock is lent, gives it these holds, all in one step.
    ///
    /// # Safety
    ///
    /// They must be all the holds that the borrower has granted, and it must grant no more.
    pub unsafe fn take_back(&self, readers: u8, is_upgradable: bool, is_written: bool) {
        let held = State(if is_upgradable { HELD } else { 0 })
            .with(if is_written { WRITING } else { 0 })
            .plus_readers(readers);
        // Release pairs with every entry.
        self.update(Release, |state| state.any(LENT).then_some(held));
    }
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;
    use crate::api::interface::{Limit, Mode, ReaderWriter};

    #[test]
    fn a_lent_lock_admits_nobody_and_is_taken_back_once() {
        let lock = RawRwLock::UNLOCKED;
        // SAFETY: Nobody waits.
        assert!(unsafe { lock.lend() && !lock.lend() });
        super::super::pass::issue(lock.address());
        for mode in [Mode::Shared, Mode::Upgradable, Mode::Exclusive] {
            assert!(!lock.acquire(mode, Limit::Try));
        }
        assert!(!lock.read_recursively(Limit::Try) && lock.is_lent());
        for is_written in [true, false] {
            // SAFETY: The write stands for the borrower's, and the second call finds no loan.
            unsafe { lock.take_back(0, false, is_written) };
            assert!(lock.is_held_exclusively() && !lock.is_lent());
        }
    }
}
