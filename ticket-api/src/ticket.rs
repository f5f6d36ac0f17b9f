//! The protocol: draw a number, and wait until it is served.
//!
//! | Counters               | State                             |
//! |------------------------|-----------------------------------|
//! | `next == serving`      | free                              |
//! | `next == serving + n`  | held, with `n - 1` threads queued |
//!
//! Tickets have 30 bits and are compared only for equality, so wrapping is harmless. Each
//! outstanding ticket belongs to a blocked thread or the holder, since timed waiters draw none, so
//! two can never be equal.

use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use lock_support::internal::{
    AtomicU32, Flags, PLACES, Protocol, ROOM, ROOM_BITS, Wait, Waiter, address_of,
};

const FLAGS: u32 = ROOM_BITS as u32;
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
    #[cold]
    fn wait<W: Wait>(&self, ticket: u32, joined_at: u32) {
        // Acquire pairs with the store in `release`.
        let distance = || ticket.wrapping_sub(self.serving.load(Acquire)) / ONE;
        let waiter = Waiter {
            lock: address_of(self),
            place: ticket / ONE % PLACES,
            joined_at,
            poll: distance,
            distance,
        };
        // SAFETY: The closure only loads an atomic.
        unsafe { W::until(waiter) }
    }

    /// Waits until `ticket`, which the caller has just drawn, is served.
    #[inline]
    fn redeem<W: Wait>(&self, ticket: u32) {
        // Acquire pairs with the store in `release`.
        let ahead = ticket.wrapping_sub(self.serving.load(Acquire));
        if ahead != 0 {
            self.wait::<W>(ticket, ahead / ONE);
        }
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

    #[inline]
    fn flags(&self) -> &impl Flags {
        &self.next
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        let draw = |next: u32| {
            (self.serving.load(Relaxed) == next & !FLAGS).then(|| next.wrapping_add(ONE))
        };
        // Had we stalled for exactly 2^30 tickets before drawing, ours would not be served yet.
        // Waiting is wrong for a `try_lock`, but entering would be unsound.
        let drawn = self.next.try_update(AcqRel, Relaxed, draw);
        drawn
            .map(|next| self.redeem::<lock_support::Spin>(next & !FLAGS))
            .is_ok()
    }

    #[inline]
    fn acquire_if_idle(&self) -> bool {
        let ticket = self.serving.load(Relaxed);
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
        true
    }

    #[inline]
    unsafe fn release<W: Wait>(&self) -> impl Fn(u32) -> u32 + use<W> {
        let serving = self.serving.load(Relaxed).wrapping_add(ONE);
        // Release pairs with the loads in `redeem` and `wait`.
        self.serving.store(serving, Release);
        move |place| place.wrapping_sub(serving / ONE) % PLACES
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
    use lock_support::{Park, Spin};
    use std::{sync::Mutex, thread, vec::Vec};

    fn wrapping_after(tickets: u32) -> Ticket {
        let start = (tickets * ONE).wrapping_neg();
        Ticket {
            next: AtomicU32::new(start),
            serving: AtomicU32::new(start),
        }
    }

    #[test]
    fn try_acquire_the_flags_and_distances_survive_the_wrap() {
        let lock = wrapping_after(2);
        lock.next.raise(ROOM);
        for _ in 0..4 {
            assert!(!lock.is_held() && !lock.acquire_if_idle());
            assert!(lock.try_acquire());
            assert!(lock.is_held() && !lock.has_queue() && !lock.try_acquire());
            assert_eq!(lock.next.load(Relaxed) & FLAGS, ROOM.into());
            // SAFETY: Acquired just above.
            let distance = unsafe { lock.release::<Park>() };
            let next = lock.next.load(Relaxed) / ONE;
            (0..3).for_each(|ahead| assert_eq!(distance((next + ahead) % PLACES), ahead));
        }
    }

    #[test]
    fn a_queue_that_spans_the_wrap_keeps_its_order() {
        let (lock, order) = (&wrapping_after(3), &Mutex::new(Vec::new()));
        // SAFETY: Called only by the holder.
        let unlock = || drop(unsafe { lock.release::<Spin>() });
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
