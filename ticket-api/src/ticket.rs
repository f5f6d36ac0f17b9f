//! The protocol: draw a number, and wait until it is served.
//!
//! | Counters               | State                             |
//! |------------------------|-----------------------------------|
//! | `next == serving`      | free                              |
//! | `next == serving + n`  | held, with `n - 1` threads queued |
//!
//! Tickets have 24 bits and are compared only for equality, so wrapping is harmless. Each
//! outstanding ticket belongs to a blocked thread or the holder, since timed waiters draw none, so
//! two can never be equal: Linux allows 2^22 threads.
//!
//! The flags are in `next`. A release does not load that, since on Intel's processors a load of what
//! an atomic instruction has just written takes a quarter as long as the whole lock and unlock. It
//! finds `FLAGGED` in `serving` instead, which is raised with any flag. A release in flight can wipe
//! that out, so each thread that gets the lock past a flag raises it again.

use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use lock_support::internal::{AtomicU32, Flags, Protocol, ROOM, Wait, Waiter};

const FLAGS: u32 = u8::MAX as u32;
/// One ticket: the counters count above the flags.
const ONE: u32 = FLAGS + 1;
/// In `serving`: there may be flags in `next`.
const FLAGGED: u32 = 1;

/// The state of a ticket lock.
pub struct Ticket {
    /// The next ticket to draw, and the flags. It publishes no data. Draws are `AcqRel` and pair
    /// with each other, so that a thread cannot read a `serving` so stale that it is a whole wrap
    /// old.
    next: AtomicU32,
    /// The holder's ticket, which only the holder changes, and `FLAGGED`.
    serving: AtomicU32,
}

impl Ticket {
    /// The ticket that is being served.
    #[inline]
    fn served(&self) -> u32 {
        // Acquire pairs with the store in `pass_on`.
        self.serving.load(Acquire) & !FLAGGED
    }

    #[inline]
    fn pass_on(&self, serving: u32) {
        // Release pairs with `served`.
        self.serving.store(serving.wrapping_add(ONE), Release);
    }

    /// For a thread that has just got the lock.
    #[inline]
    fn repeat_flagged(&self) {
        if self.any(u8::MAX) {
            self.serving.store(self.served() | FLAGGED, Relaxed);
        }
    }

    #[cold]
    fn wait<W: Wait>(&self, ticket: u32) {
        let distance = || ticket.wrapping_sub(self.served()) / ONE;
        let waiter = Waiter {
            poll: distance,
            polls_elsewhere: false,
            is_due: || distance() == 0,
            progress: distance,
        };
        // SAFETY: The closures only load an atomic.
        unsafe { W::until(self, waiter) }
    }

    /// Waits until `ticket`, which the caller has just drawn, is served.
    #[inline]
    fn redeem<W: Wait>(&self, ticket: u32) {
        if self.served() != ticket {
            self.wait::<W>(ticket);
        }
    }

    /// The tickets drawn and not yet released, in units of `ONE`.
    #[inline]
    fn outstanding(&self) -> u32 {
        let serving = self.served();
        (self.next.load(Relaxed) & !FLAGS).wrapping_sub(serving)
    }
}

impl Flags for Ticket {
    #[inline]
    fn get(&self) -> u8 {
        self.next.get()
    }

    fn raise(&self, flags: u8) -> u8 {
        let were_up = self.next.raise(flags);
        // As a read-modify-write, it carries the last release along.
        self.serving.fetch_or(FLAGGED, Relaxed);
        were_up
    }

    fn lower(&self, flags: u8) {
        self.next.lower(flags);
    }

    fn lower_unless(&self, flags: u8, veto: u8) -> bool {
        self.next.lower_unless(flags, veto)
    }
}

// SAFETY: Outstanding tickets are distinct, and only the thread with the served one enters.
unsafe impl Protocol for Ticket {
    const UNLOCKED: Self = Self {
        next: AtomicU32::new(0),
        serving: AtomicU32::new(0),
    };

    #[inline]
    fn flags(&self) -> &impl Flags {
        self
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        let draw = |next: u32| (self.served() == next & !FLAGS).then(|| next.wrapping_add(ONE));
        // Had we stalled for exactly 2^24 tickets before drawing, ours would not be served yet.
        // Waiting is wrong for a `try_lock`, but entering would be unsound.
        let drawn = self.next.try_update(AcqRel, Relaxed, draw);
        let redeem = |next| {
            self.redeem::<lock_support::Spin>(next & !FLAGS);
            if next & FLAGS != 0 {
                self.repeat_flagged();
            }
        };
        drawn.map(redeem).is_ok()
    }

    #[inline]
    fn acquire_if_idle(&self) -> bool {
        let ticket = self.serving.load(Relaxed) & !FLAGGED;
        let drawn = self
            .next
            .compare_exchange(ticket, ticket.wrapping_add(ONE), AcqRel, Relaxed);
        // As in `try_acquire`.
        drawn
            .map(|_| self.redeem::<lock_support::Spin>(ticket))
            .is_ok()
    }

    #[inline]
    fn acquire<W: Wait>(&self) -> bool {
        if W::SLEEPS && self.next.any(ROOM) {
            return false;
        }
        self.redeem::<W>(self.next.fetch_add(ONE, AcqRel) & !FLAGS);
        if W::SLEEPS {
            self.repeat_flagged();
        }
        true
    }

    #[inline]
    unsafe fn release<W: Wait>(&self) {
        let serving = self.serving.load(Relaxed);
        self.pass_on(match W::SLEEPS {
            true => serving & !FLAGGED | if self.any(u8::MAX) { FLAGGED } else { 0 },
            false => serving,
        });
    }

    #[inline]
    unsafe fn release_if_unflagged<W: Wait>(&self) -> bool {
        let serving = self.serving.load(Relaxed);
        let is_unflagged = serving & FLAGGED == 0;
        if is_unflagged {
            self.pass_on(serving);
        }
        is_unflagged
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

#[cfg(all(test, feature = "std", not(lock_models)))]
mod tests {
    extern crate std;

    use super::*;
    use lock_support::Spin;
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
        lock.next.raise(ROOM);
        for _ in 0..4 {
            assert!(!lock.is_held() && !lock.acquire_if_idle());
            assert!(lock.try_acquire());
            assert!(lock.is_held() && !lock.has_queue() && !lock.try_acquire());
            assert_eq!(lock.next.load(Relaxed) & FLAGS, ROOM.into());
            // SAFETY: Acquired just above.
            unsafe { lock.release::<Spin>() };
        }
    }

    #[test]
    fn a_queue_that_spans_the_wrap_keeps_its_order() {
        let (lock, order) = (&wrapping_after(3), &Mutex::new(Vec::new()));
        // SAFETY: Called only by the holder.
        let unlock = || unsafe { lock.release::<Spin>() };
        assert!(lock.acquire::<Spin>());
        thread::scope(|scope| {
            for waiter in 1..=5 {
                scope.spawn(move || {
                    assert!(lock.acquire::<Spin>());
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
