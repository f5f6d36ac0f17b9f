//! The protocol: draw a number, and wait until it is served.
//!
//! | Counters               | State                            |
//! |------------------------|----------------------------------|
//! | `next == serving`      | free                             |
//! | `next == serving + n`  | held, with `n - 1` threads queued |
//!
//! Tickets have 30 bits and are compared only for equality, so wrapping is harmless. Each
//! outstanding ticket belongs to a blocked thread or the holder, since timed waiters draw none, so
//! two can never be equal.

use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use lock_support::internal::{AtomicU32, Flags, Protocol, ROOM, SLEEPERS, Wait};

const FLAGS: u32 = (SLEEPERS | ROOM) as u32;
/// One ticket: the counters count above the flags.
const ONE: u32 = FLAGS + 1;

/// The state of a ticket lock.
pub struct Ticket {
    /// The next ticket to draw, and the flags. It publishes no data. Draws are `AcqRel` and pair
    /// with each other, so that a thread cannot read a `serving` so stale that it is a whole wrap
    /// old.
    next: AtomicU32,
    /// The holder's ticket. Only the holder writes it.
    serving: AtomicU32,
}

impl Ticket {
    #[inline]
    fn is_served(&self, ticket: u32) -> bool {
        // Acquire pairs with the store in `release`.
        self.serving.load(Acquire) == ticket
    }

    #[cold]
    fn wait<W: Wait>(&self, ticket: u32) {
        // SAFETY: The closure only loads an atomic.
        unsafe { W::until(&self.next, ticket as usize, || self.is_served(ticket)) }
    }

    /// The tickets drawn and not yet released, in units of `ONE`.
    #[inline]
    fn outstanding(&self) -> u32 {
        let serving = self.serving.load(Relaxed);
        (self.next.load(Relaxed) & !FLAGS).wrapping_sub(serving)
    }
}

// SAFETY: Outstanding tickets are distinct, and only the thread with the served one enters.
unsafe impl Protocol for Ticket {
    const UNLOCKED: Self = Self {
        next: AtomicU32::new(0),
        serving: AtomicU32::new(0),
    };

    const TURNS_ARE_UNIQUE: bool = true;

    #[inline]
    fn flags(&self) -> &impl Flags {
        &self.next
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        let draw = |next: u32| {
            self.is_served(next & !FLAGS)
                .then(|| next.wrapping_add(ONE))
        };
        let Ok(next) = self.next.try_update(AcqRel, Relaxed, draw) else {
            return false;
        };
        // Had we stalled for exactly 2^30 tickets before drawing, ours would not be served yet.
        // Waiting is wrong for a `try_lock`, but entering would be unsound.
        if !self.is_served(next & !FLAGS) {
            self.wait::<lock_support::Spin>(next & !FLAGS);
        }
        true
    }

    #[inline]
    fn acquire<W: Wait>(&self) -> bool {
        if W::SLEEPS && self.next.any(ROOM) {
            return false;
        }
        let ticket = self.next.fetch_add(ONE, AcqRel) & !FLAGS;
        if !self.is_served(ticket) {
            self.wait::<W>(ticket);
        }
        true
    }

    #[inline]
    unsafe fn release(&self) {
        // Release pairs with `is_served`.
        self.serving
            .store(self.serving.load(Relaxed).wrapping_add(ONE), Release);
    }

    fn turn(&self) -> usize {
        self.serving.load(Relaxed) as usize
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.outstanding() != 0
    }

    #[inline]
    fn has_queue(&self) -> bool {
        self.outstanding() > ONE
    }
}

#[cfg(all(test, feature = "std", not(loom)))]
mod tests {
    extern crate std;

    use super::*;
    use lock_support::Park;
    use std::{sync::Mutex, thread, vec::Vec};

    fn wrapping_after(tickets: u32) -> Ticket {
        let start = (tickets * ONE).wrapping_neg();
        Ticket {
            next: AtomicU32::new(start),
            serving: AtomicU32::new(start),
        }
    }

    #[test]
    fn try_acquire_and_the_flags_survive_the_wrap() {
        let lock = wrapping_after(2);
        lock.next.raise(SLEEPERS);
        for _ in 0..4 {
            assert!(!lock.is_held());
            assert!(lock.try_acquire());
            assert!(lock.is_held() && !lock.has_queue() && !lock.try_acquire());
            assert_eq!(lock.next.raised(SLEEPERS | ROOM), SLEEPERS);
            // SAFETY: Acquired just above.
            unsafe { lock.release() };
        }
    }

    #[test]
    fn a_queue_that_spans_the_wrap_keeps_its_order() {
        let (lock, order) = (&wrapping_after(3), &Mutex::new(Vec::new()));
        let unlock = || {
            // SAFETY: Called only by the holder.
            unsafe { lock.release() };
            Park::after_release(lock, true);
        };
        assert!(lock.acquire::<Park>());
        thread::scope(|scope| {
            for waiter in 1..=5 {
                scope.spawn(move || {
                    assert!(lock.acquire::<Park>());
                    order.lock().unwrap().push(waiter);
                    unlock();
                });
                while lock.outstanding() != (waiter + 1) * ONE {
                    thread::yield_now();
                }
            }
            unlock();
        });
        assert_eq!(*order.lock().unwrap(), [1, 2, 3, 4, 5]);
        assert!(!lock.is_held());
    }
}
