//! The protocol: the transitions of [`Word`], applied atomically.
//!
//! Every write to the word is a read-modify-write, so waiters that join do not break the release
//! sequence between one holder and the next.

use crate::word::{Word, home};
use core::marker::PhantomData;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::Spin;
use lock_support::internal::{
    AtomicUsize, Flags, MODEL, Protocol, Wait, Waiter, neighbourhood, spin_loop,
};

/// How often a thread looks for a place in a full queue: enough for some hundreds of busy cores.
const RETRIES: u32 = if MODEL { 0 } else { 4096 };
/// How long it waits for that queue to move: 50 to 200 µs.
const PAUSES_PER_RETRY: u32 = 4096;

/// The state of a fairlock, laid out for the waiting policy `W`.
pub struct Fairlock<W>(AtomicUsize, PhantomData<fn() -> W>);

impl<W: Wait> Fairlock<W> {
    #[inline]
    fn peek(&self) -> Word<W> {
        Word::new(self.0.load(Relaxed))
    }

    /// Moves from the free `word` to locked, or returns the word found instead.
    #[inline]
    fn take(&self, word: Word<W>) -> Result<usize, Word<W>> {
        // Acquire pairs with `pass_on`.
        self.0
            .compare_exchange(word.0, word.0 | Word::<W>::LOCKED, Acquire, Relaxed)
            .map_err(Word::new)
    }

    /// Releases from `word`, or returns the word found instead.
    #[inline]
    fn pass_on(&self, word: Word<W>) -> Result<usize, Word<W>> {
        // Release pairs with `take` and with the waiter's load in `queue`.
        (self
            .0
            .compare_exchange(word.0, word.released().0, Release, Relaxed))
        .map_err(Word::new)
    }

    /// The caller's home. It affects order and locality, never exclusion.
    fn own_home(word: Word<W>) -> Option<u32> {
        // A lone waiter is next wherever it sits, so two threads never pay for asking.
        word.has_waiters().then(neighbourhood)?.map(home)
    }

    #[cold]
    fn queue(&self, mut word: Word<W>) -> bool {
        let mut retries = 0..RETRIES;
        let place = loop {
            if word.room_is_occupied() {
                return false;
            }
            word = if !word.is_locked() {
                match self.take(word) {
                    Ok(_) => return true,
                    Err(found) => found,
                }
            } else if let Some((joined, place)) = word.join(Self::own_home(word)) {
                match self.0.compare_exchange(word.0, joined.0, Relaxed, Relaxed) {
                    Ok(_) => break place,
                    Err(found) => Word::new(found),
                }
            } else if W::SLEEPS {
                // Seats and line are full. The waiting room has no limit, but everyone in it sleeps,
                // so a queue that moves is worth a while.
                let has_moved = |_| {
                    spin_loop();
                    self.peek().0 != word.0
                };
                if retries.next().is_none() || !(0..PAUSES_PER_RETRY).any(has_moved) {
                    return false;
                }
                self.peek()
            } else {
                Spin::until_ready(|| self.peek().0 != word.0);
                self.peek()
            };
        };
        // Acquire pairs with `pass_on`.
        let distance = || Word::<W>::new(self.0.load(Acquire)).distance(place);
        let waiter = Waiter {
            poll: distance,
            polls_elsewhere: false,
            is_due: || distance() == 0,
            progress: || self.peek().progress(),
        };
        // SAFETY: The closures only load an atomic.
        unsafe { W::until(self, waiter) };
        true
    }

    #[cold]
    fn hand_off(&self, mut word: Word<W>) {
        while let Err(found) = self.pass_on(word) {
            word = found;
        }
    }

    #[cold]
    fn hand_off_if_unflagged(&self, word: Word<W>) -> bool {
        let is_unflagged = !word.is_flagged();
        if is_unflagged {
            self.hand_off(word);
        }
        is_unflagged
    }
}

// SAFETY: The lock is taken by setting `LOCKED`, or handed to exactly one place while that stays
// set. No two waiters share a place, by the invariants of `Word`.
unsafe impl<W: Wait> Protocol for Fairlock<W> {
    const UNLOCKED: Self = Self(AtomicUsize::new(0), PhantomData);

    #[inline]
    fn flags(&self) -> &impl Flags {
        /// Nothing asks for a spinning lock's flags, and its word has no room for them.
        static UNUSED: AtomicUsize = AtomicUsize::new(0);

        if W::SLEEPS { &self.0 } else { &UNUSED }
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
        self.take(Word::new(0)).is_ok()
    }

    #[inline]
    fn acquire<Same: Wait>(&self) -> bool {
        // A sleeping lock's fast path has only just tried.
        if W::SLEEPS {
            return self.queue(self.peek());
        }
        match self.take(Word::new(0)) {
            Ok(_) => true,
            Err(word) => self.queue(word),
        }
    }

    #[inline]
    unsafe fn release<Same: Wait>(&self) {
        if let Err(word) = self.pass_on(Word::new(Word::<W>::LOCKED)) {
            self.hand_off(word);
        }
    }

    #[inline]
    unsafe fn release_if_unflagged<Same: Wait>(&self) -> bool {
        (self.pass_on(Word::new(Word::<W>::LOCKED)))
            .map_or_else(|word| self.hand_off_if_unflagged(word), |_| true)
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
