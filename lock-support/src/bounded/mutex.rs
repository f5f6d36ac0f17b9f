//! The bounded mutex, whose [`State`] is in two atomics.
//!
//! The inlined release loads the advice, and stores zero in the bits if that is zero. It does not
//! load the bits, since on Intel's processors a load of what an atomic instruction has just written
//! takes a quarter as long as the whole lock and unlock. So:
//!
//! 1. Whoever changes the bits of a state without `EXACT` then stores advice, which is never zero.
//! 2. Only a holder stores zero there, and if its release then fails it stores advice again.
//! 3. Only a holder raises `EXACT`. So while that is up, every release finds advice.
//!
//! Beyond being zero or not, advice may be stale or overwritten, which makes a waiter early or late.
//!
//! On AMD's Zen 3, relocking at once stalls for 2 ns behind that narrow store. One atomic of 32 bits would
//! not, but its store would wipe out the advice too, and a sleeper that it missed would wait for its timer.

use super::acquire::{Waiter, acquire, barge_soon};
use super::release::release;
use super::state::{CONDVAR, EXACT, HELD, Queue, State, WAITERS};
use super::tokens::{Call, Sleeper};
use super::word::Word;
use crate::api::exclusive::{Exclusive, GuardState, Timed};
use crate::condvar::Monitor;
use crate::sync::{AtomicU16, HAS_CLOCK, note_plain_release};
use crate::waiting::usage::Usage;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::{fmt, marker::PhantomData, ptr};
use std::time::Instant;

/// All that does not depend on the public type's parameters, so that it is compiled once.
#[repr(C, align(4))]
struct Halves {
    bits: AtomicU16,
    advice: AtomicU16,
}

impl Halves {
    #[inline]
    fn advised(&self, bits: u16) -> State {
        State(u32::from(bits) | u32::from(self.advice.load(Relaxed)) << 16)
    }

    /// Raises `HELD` and `bits`, and returns whether that took the lock.
    #[inline]
    fn grab(&self, bits: u32) -> bool {
        // Acquire pairs with every release.
        self.bits.fetch_or((HELD | bits) as u16, Acquire) & HELD as u16 == 0
    }

    /// Releases the lock if its bits are still those of `old`, and leaves those of `new`.
    #[inline]
    fn exchange(&self, old: State, new: State) -> Result<u16, u16> {
        // Release pairs with `grab` and `update`.
        (self.bits).compare_exchange(old.0 as u16, new.0 as u16, Release, Relaxed)
    }

    #[cold]
    fn acquire_slowly(&self, patience: u32, deadline: Option<Instant>) -> bool {
        acquire(self, patience, deadline)
    }

    #[cold]
    fn wait(&self, patience: u32, deadline: Option<Instant>) -> bool {
        Waiter::new(self, patience, deadline).wait()
    }

    #[cold]
    fn take_if_lapsed(&self) -> bool {
        self.update(State::barged)
    }

    #[inline]
    fn unlock(&self, patience: u32, is_fair: bool) {
        // Without a clock there is no backstop.
        if HAS_CLOCK && self.advice.load(Relaxed) == 0 {
            // Release pairs with `grab` and `update`.
            self.bits.store(0, Release);
            note_plain_release();
        } else {
            self.unlock_slowly(patience, is_fair);
        }
    }

    #[cold]
    #[inline(never)]
    fn unlock_slowly(&self, patience: u32, is_fair: bool) {
        let state = self.state();
        if state.may_be_wiped() {
            self.update(|state| Some(state.with(Queue::Head as u32)));
        }
        match !is_fair && state.is_routine() && self.exchange(state, state.without(HELD)).is_ok() {
            true => Usage::forget_hold(),
            false => release(self, patience, is_fair),
        }
    }
}

// SAFETY: Every change of the bits is one atomic operation, and the key is our address.
unsafe impl Word for Halves {
    fn key(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    #[inline]
    fn state(&self) -> State {
        self.advised(self.bits.load(Relaxed))
    }

    #[inline]
    fn update(&self, mut change: impl FnMut(State) -> Option<State>) -> bool {
        let mut old = self.state();
        while let Some(new) = change(old) {
            // Acquire pairs with every release.
            match (self.bits).compare_exchange(old.0 as u16, new.0 as u16, Acquire, Relaxed) {
                Err(found) => old = self.advised(found),
                Ok(_) => {
                    let is_first_sign = !old.any(EXACT) && new.0 as u16 != HELD as u16;
                    if is_first_sign || new.0 >> 16 != old.0 >> 16 {
                        self.advice.store(new.advice(), Relaxed);
                    }
                    return true;
                }
            }
        }
        false
    }

    #[inline]
    fn release(&self, mut change: impl FnMut(State) -> Option<State>) -> bool {
        let mut old = self.state();
        while let Some(new) = change(old) {
            let advice = if new == State(0) { 0 } else { new.advice() };
            if u32::from(advice) != old.0 >> 16 {
                self.advice.store(advice, Relaxed);
            }
            match self.exchange(old, new) {
                Err(found) => old = self.advised(found),
                Ok(_) => return true,
            }
        }
        false
    }
}

/// A raw mutex that serves light users first, and lets heavy ones barge ahead of a waiter until it
/// has waited about `PATIENCE_MICROS` microseconds.
///
/// A thread is a light user for its first 32 waits or 500 µs after a pause. It waits for the present
/// hold, and for other light users.
///
/// Overdue heavy users are served in order. Each has a turn of up to two fifths of the patience, and of
/// 400 µs at most, before the next is due. Light users may come between each two of them.
///
/// `R` makes no difference. The `bounded` module of each fair lock names its own `RawMutex` there.
#[repr(transparent)]
pub struct RawBounded<R, const PATIENCE_MICROS: u32 = 1000> {
    word: Halves,
    family: PhantomData<R>,
}

// SAFETY: A thread enters only by raising `HELD`, or by lowering `KEPT`, which a release has raised
// in place of lowering `HELD`. Releasing only changes the word and wakes.
unsafe impl<R, const PATIENCE_MICROS: u32> Exclusive for RawBounded<R, PATIENCE_MICROS> {
    const UNLOCKED: Self = Self {
        word: Halves {
            bits: AtomicU16::new(0),
            advice: AtomicU16::new(0),
        },
        family: PhantomData,
    };

    #[inline]
    fn acquire(&self) {
        if !self.word.grab(0) {
            self.word.acquire_slowly(PATIENCE_MICROS, None);
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.word.grab(0) || self.word.state().can_lapse() && self.word.take_if_lapsed()
    }

    #[inline]
    unsafe fn release(&self) {
        self.word.unlock(PATIENCE_MICROS, false);
    }

    #[inline]
    unsafe fn release_fairly(&self) {
        self.word.unlock(PATIENCE_MICROS, true);
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.word.state().barged().is_none()
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        self.word.state().any(WAITERS)
    }
}

// SAFETY: As for `Exclusive`.
unsafe impl<R: Sync, const PATIENCE_MICROS: u32> Timed for RawBounded<R, PATIENCE_MICROS> {
    type Monitor = Self;

    #[inline]
    fn acquire_until(&self, deadline: Option<Instant>) -> bool {
        self.word.acquire_slowly(PATIENCE_MICROS, deadline)
    }

    fn with_monitor<T>(&self, wait: impl FnOnce(&Self) -> T) -> T {
        wait(self)
    }
}

/// The steps of `acquire`, for a lock that is built on this one and has its own between them. Each
/// returns whether it took the lock.
pub trait Steps {
    /// One attempt, with no call in it.
    fn grab(&self) -> bool;

    /// One more, if a release comes soon. Like the first, it leaves no sign of a waiter.
    fn barge_soon(&self) -> bool;

    /// Spins and sleeps until `deadline`.
    fn wait(&self, deadline: Option<Instant>) -> bool;
}

impl<R, const PATIENCE_MICROS: u32> Steps for RawBounded<R, PATIENCE_MICROS> {
    #[inline]
    fn grab(&self) -> bool {
        self.word.grab(0)
    }

    #[inline]
    fn barge_soon(&self) -> bool {
        barge_soon(&self.word)
    }

    #[inline]
    fn wait(&self, deadline: Option<Instant>) -> bool {
        self.word.wait(PATIENCE_MICROS, deadline)
    }
}

// SAFETY: The key is within the word. `CONDVAR` keeps every release exact, so the one that follows
// `receive` sees the front queue's bit.
unsafe impl<R: Sync, const PATIENCE_MICROS: u32> Monitor for RawBounded<R, PATIENCE_MICROS> {
    fn key(this: *const Self) -> usize {
        Queue::Front.key(this.addr())
    }

    fn expect_notified(&self) -> usize {
        (self.word).update(|state| (!state.any(CONDVAR)).then(|| state.with(CONDVAR | EXACT)));
        Sleeper::Notified.into()
    }

    fn receive(&self) -> bool {
        self.word.grab(Queue::Front as u32)
    }

    fn resume(&self, call: Option<usize>) {
        match call {
            Some(call) if !(matches!(call.into(), Call::Try) && self.try_acquire()) => {
                Waiter::notified(&self.word, PATIENCE_MICROS, call).wait();
            }
            Some(_) => {}
            None => self.acquire(),
        }
    }
}

crate::impl_raw_mutex!(base [R, const P: u32] RawBounded<R, P>, GuardState);
crate::impl_raw_mutex!(fair [R, const P: u32] RawBounded<R, P>);
crate::impl_raw_mutex!(timed [R: Sync, const P: u32] RawBounded<R, P>);

impl<R, const PATIENCE_MICROS: u32> fmt::Debug for RawBounded<R, PATIENCE_MICROS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawBounded")
            .field("locked", &self.is_held())
            .finish()
    }
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;
    use crate::waiting::clock::Stamp;
    use crate::waiting::parking::{Sleep, Slept};
    use std::{sync::Barrier, thread, time::Duration};

    /// The sleeper has no backstop here, so only a release can wake it.
    #[test]
    fn a_head_that_one_release_has_missed_is_woken_by_the_next() {
        for is_fair in [false, true] {
            let (lock, has_joined) = (RawBounded::<()>::UNLOCKED, Barrier::new(2));
            let word = &lock.word;
            let as_head = |state: State| {
                let state = state.appointing().due_in(1000, Stamp(0));
                Some(state.with(Queue::Head as u32))
            };
            let sleep = Sleep {
                key: Queue::Head.key(word.key()),
                token: Sleeper::Since(Stamp(0)).into(),
                timer: None,
                deadline: Some(Instant::now() + Duration::from_secs(30)),
            };
            let join = || (word.update(as_head), has_joined.wait()).0;
            lock.acquire();
            let slept = thread::scope(|scope| {
                // SAFETY: The key is within the lock, and the closures do not park.
                let head = scope.spawn(|| unsafe { sleep.run(join, || ()) });
                has_joined.wait();
                word.bits.store(0, Release);
                lock.acquire();
                word.unlock(1000, is_fair);
                head.join().unwrap()
            });
            assert!(matches!(slept, Slept::Woken(call) if matches!(call.into(), Call::Lead(_))));
        }
    }
}
