//! The protocol: the transitions of [`Word`], applied atomically.
//!
//! Every write to the word is a read-modify-write, so waiters that join do not break the release
//! sequence between one holder and the next.

use crate::seating;
use crate::word::{LOCKED, Word};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::Spin;
use lock_support::internal::{AtomicUsize, Flags, Protocol, Wait, Waiter};

/// The state of a fairlock.
pub struct Fairlock(AtomicUsize);

impl Fairlock {
    #[inline]
    fn peek(&self) -> Word {
        Word(self.0.load(Relaxed))
    }

    /// Moves from the free `word` to locked, or returns the word found instead.
    #[inline]
    fn take(&self, word: Word) -> Result<usize, Word> {
        // Acquire pairs with `pass_on`.
        self.0
            .compare_exchange(word.0, word.0 | LOCKED, Acquire, Relaxed)
            .map_err(Word)
    }

    /// Releases from `word`, or returns the word found instead.
    #[inline]
    fn pass_on(&self, word: Word) -> Result<usize, Word> {
        // Release pairs with `take` and with the waiter's load in `queue`.
        (self
            .0
            .compare_exchange(word.0, word.released().0, Release, Relaxed))
        .map_err(Word)
    }

    #[cold]
    fn queue<W: Wait>(&self, mut word: Word) -> bool {
        let place = loop {
            if W::SLEEPS && word.room_is_occupied() {
                return false;
            }
            word = if !word.is_locked() {
                match self.take(word) {
                    Ok(_) => return true,
                    Err(found) => found,
                }
            } else if let Some((joined, place)) = word.join(seating::wanted(word)) {
                match self.0.compare_exchange(word.0, joined.0, Relaxed, Relaxed) {
                    Ok(_) => break place,
                    Err(found) => Word(found),
                }
            } else if W::SLEEPS {
                // Seats and line are full. The waiting room has no limit.
                return false;
            } else {
                Spin::until_ready(|| self.peek() != word);
                self.peek()
            };
        };
        seating::remember(place);
        // Acquire pairs with `pass_on`.
        let distance = || Word(self.0.load(Acquire)).distance(place);
        let waiter = Waiter {
            poll: distance,
            is_due: || distance() == 0,
            progress: distance,
        };
        // SAFETY: The closures only load an atomic.
        unsafe { W::until(self, waiter) };
        true
    }

    #[cold]
    fn hand_off(&self, mut word: Word) {
        while let Err(found) = self.pass_on(word) {
            word = found;
        }
    }

    #[cold]
    fn hand_off_if_unflagged(&self, word: Word) -> bool {
        let is_unflagged = word.0 as u8 == 0;
        if is_unflagged {
            self.hand_off(word);
        }
        is_unflagged
    }
}

// SAFETY: The lock is taken by setting `LOCKED`, or handed to exactly one place while that stays
// set. No two waiters share a place, by the invariants of `Word`.
unsafe impl Protocol for Fairlock {
    const UNLOCKED: Self = Self(AtomicUsize::new(0));

    #[inline]
    fn flags(&self) -> &impl Flags {
        &self.0
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        let mut word = self.peek();
        while !word.is_locked() {
            match self.take(word) {
                Ok(_) => return true,
                Err(found) => word = found,
            }
        }
        false
    }

    #[inline]
    fn acquire_if_idle(&self) -> bool {
        self.take(Word(0)).is_ok()
    }

    #[inline]
    fn acquire<W: Wait>(&self) -> bool {
        // A sleeping lock's fast path has only just tried.
        if W::SLEEPS {
            return self.queue::<W>(self.peek());
        }
        match self.take(Word(0)) {
            Ok(_) => true,
            Err(word) => self.queue::<W>(word),
        }
    }

    #[inline]
    unsafe fn release<W: Wait>(&self) {
        if let Err(word) = self.pass_on(Word(LOCKED)) {
            self.hand_off(word);
        }
    }

    #[inline]
    unsafe fn release_if_unflagged<W: Wait>(&self) -> bool {
        (self.pass_on(Word(LOCKED))).map_or_else(|word| self.hand_off_if_unflagged(word), |_| true)
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.peek().is_locked()
    }

    #[inline]
    fn has_queue(&self) -> bool {
        self.peek().has_waiters()
    }
}
