//! What MCS and CLH share: a lock byte behind a queue that only waiters use.
//!
//! A guard can be moved or forgotten, so no queue node may outlive `lock()`. As in Linux's
//! qspinlock, the holder therefore owns a byte, not a node:
//!
//! ```text
//! tail ─▶ waiter ── waiter ── head ──▶ `locked`
//!         each watches a node          the head alone watches the byte
//! ```
//!
//! 1. Exclusion rests on `locked` alone. The queue decides only who may try for it.
//! 2. An arrival tries for the byte directly only if it finds the queue empty.
//! 3. The head takes the byte, makes its successor the head, and gives up its node.
//!
//! A sleeper's place has two parts. Its *turn* is exact, and says when it must be woken. Its
//! *number* counts arrivals, and says roughly how far back it is.

use core::ptr;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use lock_support::internal::{
    AtomicPtr, AtomicU8, AtomicU16, AtomicU32, Flags, MODEL, PLACES, Protocol, ROOM, Wait, Waiter,
    address_of, hash_of, spin_loop,
};

const FREE: u8 = 0;
const HELD: u8 = 1;

/// A place keeps this much of a number, and the turn above it.
const NUMBERS: u32 = 1 << 11;
const TURNS: u32 = PLACES / NUMBERS;
/// The turn of a waiter that found the queue empty.
const FIRST: u32 = 0;

/// A way to link waiters. It is implemented by the type of its nodes.
pub trait Node: Sized {
    /// Joins the queue of `lock` with [`Queued::join`], calls [`Queued::wait`] and then
    /// [`Queued::leave`], and passes the headship on if that reports a successor.
    fn wait_in_queue<W: Wait>(lock: &Queued<Self>);
}

/// The state of a queue lock with nodes of type `N`.
pub struct Queued<N> {
    /// The last waiter's node, or null.
    tail: AtomicPtr<N>,
    /// The head's turn, above the count of waiters served. Only the holder writes it, so `locked`
    /// orders it.
    head: AtomicU32,
    /// The count of waiters that have joined. It is only advice.
    joined: AtomicU16,
    flags: AtomicU8,
    locked: AtomicU8,
}

/// What a waiter learns by joining the queue.
pub(crate) struct Joined<N> {
    /// The node that was last, or null.
    pub(crate) predecessor: *mut N,
    turn: u32,
    number: u16,
    distance: u32,
}

/// A waiter's turn is derived from its predecessor's node, which both of them know. Should two
/// turns collide, a sleeper wakes in vain and sleeps again.
///
/// # Safety
///
/// `node` must be null or alive.
unsafe fn turn_after<N>(node: *mut N) -> u32 {
    // SAFETY: The caller vouches for it.
    match unsafe { node.as_ref() } {
        None => FIRST,
        // Addresses differ between executions of a model, and collisions must not.
        Some(_) if MODEL => 1,
        Some(node) => (hash_of(address_of(node)) >> (u64::BITS - TURNS.ilog2())) as u32,
    }
}

impl<N> Queued<N> {
    #[inline]
    fn take(&self) -> bool {
        // Acquire pairs with the store in `release`.
        self.locked
            .compare_exchange(FREE, HELD, Acquire, Relaxed)
            .is_ok()
    }

    #[inline]
    fn is_free(&self) -> bool {
        self.locked.load(Relaxed) == FREE
    }

    /// Pauses for about one hand-off before joining a queue. A lone head that is just taking the
    /// lock then leaves without a successor to link and signal, which saves it three cache misses
    /// while it holds the lock. With two threads that is worth a third more throughput.
    #[cold]
    fn let_the_head_leave(&self) {
        const PAUSES: u32 = if MODEL { 0 } else { 4 };

        for _ in (0..PAUSES).take_while(|_| !self.tail.load(Relaxed).is_null()) {
            spin_loop();
        }
    }

    /// The distance of the waiter with `number`.
    fn distance(&self, number: u16) -> u32 {
        let ahead = number.wrapping_sub(self.head.load(Relaxed) as u16);
        u32::from(ahead.cast_signed().max(0).cast_unsigned()) + 1
    }

    /// Makes `node` the tail.
    ///
    /// # Safety
    ///
    /// The node must be initialised. It must stay alive until [`leave`](Self::leave) has found it
    /// alone, or else until its successor has returned from this call.
    #[inline]
    pub(crate) unsafe fn join<W: Wait>(&self, node: *mut N) -> Joined<N> {
        // A waiter that is held up between the two steps thinks itself nearer, and those who pass it
        // one place further back. It takes several at once to cost a sleeper its short timer.
        let number = match W::SLEEPS {
            true => self.joined.fetch_add(1, Relaxed),
            false => 0,
        };
        // Pairs with the swaps of our neighbours: each initialises its node before the next uses it.
        let predecessor = self.tail.swap(node, AcqRel);
        let (turn, distance) = match W::SLEEPS {
            // SAFETY: Its owner vouched for it here.
            true => (unsafe { turn_after(predecessor) }, self.distance(number)),
            false => (FIRST, 1),
        };
        Joined {
            predecessor,
            turn,
            number,
            distance,
        }
    }

    /// Waits until `is_head`, unless there is no predecessor, and then takes the lock.
    ///
    /// # Safety
    ///
    /// `is_head` must not panic or call into `parking_lot_core`.
    #[inline]
    pub(crate) unsafe fn wait<W: Wait>(&self, joined: &Joined<N>, is_head: impl Fn() -> bool) {
        let is_head = || joined.predecessor.is_null() || is_head();
        let waiter = Waiter {
            lock: address_of(self),
            place: joined.turn * NUMBERS + u32::from(joined.number) % NUMBERS,
            joined_at: joined.distance,
            poll: || u32::from(!(is_head() && self.is_free() && self.take())),
            distance: || self.distance(joined.number),
        };
        // SAFETY: The caller vouches for `is_head`, and the rest only touches atomics.
        unsafe { W::until(waiter) }
    }

    /// Takes the head's `node` out of the queue if it is the only one. Otherwise returns `false`,
    /// and the caller must make its successor the head.
    ///
    /// # Safety
    ///
    /// The node must be alive.
    #[inline]
    pub(crate) unsafe fn leave<W: Wait>(&self, node: *mut N) -> bool {
        // Relaxed: a node that is still the tail has been seen by no other thread.
        let alone = self
            .tail
            .compare_exchange(node, ptr::null_mut(), Relaxed, Relaxed)
            .is_ok();
        if W::SLEEPS {
            // SAFETY: The caller vouches for the node.
            let turn = unsafe { turn_after(if alone { ptr::null_mut() } else { node }) };
            let served = (self.head.load(Relaxed) as u16).wrapping_add(1);
            self.head.store(turn << 16 | u32::from(served), Relaxed);
        }
        alone
    }
}

// SAFETY: Only the thread that moved `locked` to `HELD` enters.
unsafe impl<N: Node> Protocol for Queued<N> {
    const UNLOCKED: Self = Self {
        tail: AtomicPtr::new(ptr::null_mut()),
        head: AtomicU32::new(FIRST),
        joined: AtomicU16::new(0),
        flags: AtomicU8::new(0),
        locked: AtomicU8::new(FREE),
    };

    #[inline]
    fn flags(&self) -> &impl Flags {
        &self.flags
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        !self.is_held() && self.take()
    }

    #[inline]
    fn acquire_if_idle(&self) -> bool {
        !self.flags.any(ROOM) && !self.has_queue() && self.take()
    }

    #[inline]
    fn acquire<W: Wait>(&self) -> bool {
        if W::SLEEPS && self.flags.any(ROOM) {
            return false;
        }
        // A sleeping lock's fast path has only just tried.
        if W::SLEEPS || self.has_queue() || !self.take() {
            self.let_the_head_leave();
            N::wait_in_queue::<W>(self);
        }
        true
    }

    #[inline]
    unsafe fn release<W: Wait>(&self) -> impl Fn(u32) -> u32 + use<N, W> {
        // Even an unused load would fetch the line once more.
        let head = if W::SLEEPS {
            self.head.load(Relaxed)
        } else {
            0
        };
        // Release pairs with `take`.
        self.locked.store(FREE, Release);
        move |place| match place.wrapping_sub(head) % NUMBERS {
            _ if place / NUMBERS == head >> 16 => 0,
            ahead if (1..NUMBERS / 2).contains(&ahead) => ahead,
            _ => 1,
        }
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.has_queue() || !self.is_free()
    }

    #[inline]
    fn has_queue(&self) -> bool {
        !self.tail.load(Relaxed).is_null()
    }
}
