//! Bounded barging: a test-and-set word in front of a fair lock.
//!
//! The word is the real lock, and any running thread may grab it. A thread that keeps failing
//! waits on the fair lock, which serves as a queue: whoever holds it is the *head*, the one waiter
//! that competes for the word. Once the head has waited out its patience, counted from its arrival,
//! the next release reserves the word for it.
//!
//! A head can ask for that only while it runs, and the scheduler may leave it behind a barging
//! thread for a whole time slice. So releases also keep time, and reserve the word for any head
//! that has led for one patience. The barging thread then sleeps, which frees its core.
//!
//! | `state`    | Who may take it                           |
//! |------------|-------------------------------------------|
//! | `FREE`     | anyone                                    |
//! | `HELD`     | nobody                                    |
//! | `RESERVED` | the head, or anyone if the queue is empty |
//!
//! Only the holder changes `HELD`, so releasing is a plain store.

use crate::exclusive::{Exclusive, GuardState, Timed};
use crate::flags::{Flags, SLEEPERS};
use crate::sleep::{Slept, earlier, has_passed, has_sleepers, sleep_once, wait_until, wake};
use crate::spin::{back_off, retry};
use crate::sync::{AtomicU8, now};
use crate::tenure::Tenure;
use core::fmt;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

const FREE: u8 = 0;
const HELD: u8 = 1;
const RESERVED: u8 = 2;

/// The flag of a head that is out of patience.
const IMPATIENT: u8 = 2;
/// Raised while there is a head, whose `tenure` is then being timed.
const LED: u8 = 4;
/// The turn of the only thread that sleeps on `flags`.
const HEAD: usize = 0;

/// A raw mutex that lets running threads barge ahead of the waiters of the fair lock `R`, until the
/// first of those has waited `PATIENCE_MICROS` microseconds.
///
/// After its patience, a waiter therefore waits for one hold and one wake-up for each waiter ahead
/// of it. Barging goes on during a wake-up, for no longer than the patience again.
///
/// `R` is the sleeping `RawMutex` of one of the four fair locks.
pub struct RawBounded<R, const PATIENCE_MICROS: u32 = 1000> {
    queue: R,
    state: AtomicU8,
    flags: AtomicU8,
    tenure: Tenure,
}

impl<R: Timed, const PATIENCE_MICROS: u32> RawBounded<R, PATIENCE_MICROS> {
    const PATIENCE: Duration = Duration::from_micros(PATIENCE_MICROS as u64);

    #[inline]
    fn take(&self, from: u8) -> bool {
        // Acquire pairs with the store in `release_as`.
        self.state
            .compare_exchange(from, HELD, Acquire, Relaxed)
            .is_ok()
    }

    /// A reservation outlives a head that times out, and then binds nobody.
    #[inline]
    fn is_open(&self, state: u8) -> bool {
        state == FREE || (state == RESERVED && !self.queue.is_held())
    }

    #[cold]
    fn barge(&self) -> bool {
        let state = self.state.load(Relaxed);
        self.is_open(state) && self.take(state)
    }

    fn take_as_head(&self) -> bool {
        let state = self.state.load(Relaxed);
        state != HELD && self.take(state)
    }

    #[cold]
    fn acquire_slowly(&self, deadline: Option<Instant>) -> bool {
        let arrived = now();
        if deadline.is_some_and(|deadline| deadline <= arrived) {
            return self.barge();
        }
        let patience = arrived + Self::PATIENCE;
        if self.barge_until(earlier(patience, deadline)) {
            return true;
        }
        if !self.queue.acquire_until(deadline) {
            return false;
        }
        if !self.flags.any(LED) {
            self.start_tenure();
        }
        let acquired = self.lead(patience, deadline);
        if self.queue.is_wanted() {
            self.start_tenure();
        } else {
            self.flags.lower(LED);
        }
        // SAFETY: We took the queue just above.
        unsafe { self.queue.release_promptly() };
        acquired
    }

    /// Competes briefly without queueing.
    fn barge_until(&self, limit: Option<Instant>) -> bool {
        // A sleeping head means a long hold, which a yield would only put us behind.
        let is_futile =
            self.flags.any(IMPATIENT | SLEEPERS) || self.state.load(Relaxed) == RESERVED;
        !is_futile && retry(limit, || self.barge())
    }

    /// Waits as the head: in competition until `patience`, and then by reservation.
    fn lead(&self, patience: Instant, deadline: Option<Instant>) -> bool {
        let take = || self.take_as_head();
        let limit = earlier(patience, deadline);
        while !has_passed(limit) {
            if take() || back_off(take) {
                return true;
            }
            // SAFETY: `take` neither panics nor parks.
            match unsafe { sleep_once(&self.flags, HEAD, limit, take) } {
                Slept::Ready => return true,
                Slept::Woken => {}
                Slept::TimedOut => break,
            }
        }
        if limit == deadline {
            return take();
        }

        self.flags.raise(IMPATIENT);
        // SAFETY: `take` neither panics nor parks.
        let acquired = unsafe { wait_until(&self.flags, HEAD, deadline, take) };
        self.flags.lower(IMPATIENT);
        acquired
    }

    fn start_tenure(&self) {
        self.tenure.start(PATIENCE_MICROS);
        self.flags.raise(LED);
    }

    /// Whether a release that found a flag of the head's must reserve the lock for it.
    #[inline]
    fn head_is_due(&self) -> bool {
        (self.tenure.look() || self.flags.any(IMPATIENT)) && self.head_is_overdue()
    }

    #[cold]
    #[inline(never)]
    fn head_is_overdue(&self) -> bool {
        if !self.queue.is_held() {
            // The next head timed out before it could lead.
            self.flags.lower(LED);
            return false;
        }
        self.flags.any(IMPATIENT) || self.tenure.is_over(PATIENCE_MICROS)
    }

    #[inline]
    fn release_as(&self, state: u8) {
        // Release pairs with `take`.
        self.state.store(state, Release);
        if has_sleepers(&self.flags) {
            wake(&self.flags, HEAD);
        }
    }
}

// SAFETY: The lock is held by whoever moved `state` to `HELD`, and releasing only stores and wakes.
unsafe impl<R: Timed, const PATIENCE_MICROS: u32> Exclusive for RawBounded<R, PATIENCE_MICROS> {
    const UNLOCKED: Self = Self {
        queue: R::UNLOCKED,
        state: AtomicU8::new(FREE),
        flags: AtomicU8::new(0),
        tenure: Tenure::new(),
    };

    #[inline]
    fn acquire(&self) {
        if !self.take(FREE) {
            self.acquire_slowly(None);
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.take(FREE) || self.barge()
    }

    #[inline]
    unsafe fn release(&self) {
        let reserves = self.flags.any(IMPATIENT | LED) && self.head_is_due();
        self.release_as(if reserves { RESERVED } else { FREE });
    }

    #[inline]
    unsafe fn release_fairly(&self) {
        self.release_as(if self.is_wanted() { RESERVED } else { FREE });
    }

    #[inline]
    fn is_held(&self) -> bool {
        !self.is_open(self.state.load(Relaxed))
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        self.queue.is_held()
    }
}

// SAFETY: As for `Exclusive`.
unsafe impl<R: Timed, const PATIENCE_MICROS: u32> Timed for RawBounded<R, PATIENCE_MICROS> {
    #[inline]
    fn acquire_until(&self, deadline: Option<Instant>) -> bool {
        self.acquire_slowly(deadline)
    }
}

crate::impl_raw_mutex!(base [R: Timed, const P: u32] RawBounded<R, P>, GuardState);
crate::impl_raw_mutex!(fair [R: Timed, const P: u32] RawBounded<R, P>);
crate::impl_raw_mutex!(timed [R: Timed, const P: u32] RawBounded<R, P>);

impl<R: Timed, const PATIENCE_MICROS: u32> fmt::Debug for RawBounded<R, PATIENCE_MICROS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawBounded")
            .field("locked", &self.is_held())
            .finish()
    }
}
