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
//! A new head is not woken until the byte is released, so a sleeper wakes once, for its turn.

use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::internal::{
    AtomicPtr, AtomicU8, AtomicU16, AtomicU32, Flags, MODEL, Protocol, ROOM, Wait, spin_loop,
};

const FREE: u8 = 0;
const HELD: u8 = 1;

/// The turn of a waiter that found the queue empty.
const FIRST: u32 = 0;

/// A way to link waiters. It is implemented by the type of its nodes.
pub trait Node: Sized {
    /// Joins the queue of `lock`, calls [`Queued::wait`] and then [`Queued::leave`], and passes the
    /// headship on if that reports a successor.
    fn wait_in_queue<W: Wait>(lock: &Queued<Self>);
}

/// The state of a queue lock with nodes of type `N`.
pub struct Queued<N> {
    /// The last waiter's node, or null.
    pub(crate) tail: AtomicPtr<N>,
    /// The head's turn. Only the holder writes it, so `locked` orders it.
    turn: AtomicU32,
    flags: AtomicU16,
    locked: AtomicU8,
}

/// A waiter's turn is derived from its predecessor's node, which both of them know. Should two
/// turns collide, a sleeper wakes in vain and sleeps again.
fn turn_after<N>(node: *mut N) -> u32 {
    let turn = (node.addr() / align_of::<N>()) as u32 & u32::MAX >> 1;
    // Addresses differ between executions of a model, and collisions must not.
    if MODEL {
        u32::from(!node.is_null())
    } else {
        turn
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

    /// Waits behind `predecessor`, which may be null, until `is_head`, and then takes the lock.
    ///
    /// # Safety
    ///
    /// `is_head` must not panic or call into `parking_lot_core`.
    #[inline]
    pub(crate) unsafe fn wait<W: Wait>(&self, predecessor: *mut N, is_head: impl Fn() -> bool) {
        let ready = || (predecessor.is_null() || is_head()) && self.is_free() && self.take();
        // SAFETY: The caller vouches for `is_head`, and the rest only touches atomics.
        unsafe { W::until(&self.flags, turn_after(predecessor) as usize, ready) }
    }

    /// Takes the head's `node` out of the queue if it is the only one. Otherwise returns `false`,
    /// and the caller must make its successor the head.
    #[inline]
    pub(crate) fn leave(&self, node: *mut N) -> bool {
        // Relaxed: a node that is still the tail has been seen by no other thread.
        let alone = self
            .tail
            .compare_exchange(node, ptr::null_mut(), Relaxed, Relaxed)
            .is_ok();
        self.turn
            .store(if alone { FIRST } else { turn_after(node) }, Relaxed);
        alone
    }
}

// SAFETY: Only the thread that moved `locked` to `HELD` enters.
unsafe impl<N: Node> Protocol for Queued<N> {
    const UNLOCKED: Self = Self {
        tail: AtomicPtr::new(ptr::null_mut()),
        turn: AtomicU32::new(FIRST),
        flags: AtomicU16::new(0),
        locked: AtomicU8::new(FREE),
    };

    const TURNS_ARE_UNIQUE: bool = false;

    #[inline]
    fn flags(&self) -> &impl Flags {
        &self.flags
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        !self.is_held() && self.take()
    }

    #[inline]
    fn acquire<W: Wait>(&self) -> bool {
        if W::SLEEPS && self.flags.any(ROOM) {
            return false;
        }
        if self.has_queue() || !self.take() {
            self.let_the_head_leave();
            N::wait_in_queue::<W>(self);
        }
        true
    }

    #[inline]
    unsafe fn release(&self) {
        // Release pairs with `take`.
        self.locked.store(FREE, Release);
    }

    fn turn(&self) -> usize {
        self.turn.load(Relaxed) as usize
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
