//! What MCS and CLH share: a lock word behind a queue that only waiters use.
//!
//! A guard can be moved or forgotten, so no queue node may outlive `lock()`. As in Linux's
//! qspinlock, the holder therefore owns a word, not a node:
//!
//! ```text
//! tail ─▶ waiter ── waiter ── head ──▶ `locked`
//!         each watches a node          the head alone watches the word
//! ```
//!
//! 1. Exclusion rests on `locked` alone. The queue decides only who may try for it.
//! 2. An arrival tries for the word directly only if it finds the queue empty.
//! 3. The head takes the word, makes its successor the head, and gives up its node.

use core::ptr;
use core::sync::atomic::AtomicU8 as Unused;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use lock_support::internal::{
    AtomicPtr, AtomicU8, AtomicU32, Flags, MODEL, Protocol, ROOM, Wait, Waiter, spin_loop,
};

const FREE: u32 = 0;
const HELD: u32 = 1;

/// A way to link waiters. It is implemented by the type of its nodes.
pub trait Node: Sized {
    /// Joins the queue of `lock` with [`Queued::join`], calls [`Queued::wait`] and then
    /// [`Queued::leave`], and passes the headship on if that reports a successor.
    fn wait_in_queue<W: Wait>(lock: &Queued<Self>);
}

/// The state of a queue lock with nodes of type `N`.
#[repr(C)]
pub struct Queued<N> {
    /// The last waiter's node, or null.
    tail: AtomicPtr<N>,
    /// On AMD's Zen 3, an atomic instruction stalls behind a store of fewer than 32 bits to its word. With
    /// a byte here, relocking took 1.7 times as long.
    locked: AtomicU32,
    /// Counts the waiters served, so that those who would sleep can see the queue move. Only the
    /// holder writes it, so `locked` orders it.
    served: AtomicU8,
    flags: AtomicU8,
    /// In place of padding, which a reference would promise to keep alive. The lock may be freed
    /// while `release` is returning.
    _rest: [Unused; 2],
}

impl<N: Node> Queued<N> {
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

    /// Makes `node` the tail, and returns the node that was last, or null.
    ///
    /// # Safety
    ///
    /// The node must be initialised. It must stay alive until [`leave`](Self::leave) has found it
    /// alone, or else until its successor has returned from this call.
    #[inline]
    pub(crate) unsafe fn join(&self, node: *mut N) -> *mut N {
        // Pairs with the swaps of our neighbours: each initialises its node before the next uses it.
        self.tail.swap(node, AcqRel)
    }

    /// Waits until `is_head`, and then takes the lock.
    ///
    /// # Safety
    ///
    /// `is_head` must not panic or call into `parking_lot_core`.
    #[inline]
    pub(crate) unsafe fn wait<W: Wait>(&self, is_head: impl Fn() -> bool + Sync) {
        let is_due = || is_head() && self.is_free();
        let waiter = Waiter {
            poll: || u32::from(!(is_due() && self.take())),
            polls_elsewhere: true,
            is_due,
            progress: || self.served.load(Relaxed).into(),
        };
        // SAFETY: The caller vouches for `is_head`, and the rest only touches atomics.
        unsafe { W::until(self, waiter) }
    }

    /// Takes the head's `node` out of the queue if it is the only one. Otherwise returns `false`,
    /// and the caller must make its successor the head.
    #[inline]
    pub(crate) fn leave<W: Wait>(&self, node: *mut N) -> bool {
        // Relaxed: a node that is still the tail has been seen by no other thread.
        let alone = self
            .tail
            .compare_exchange(node, ptr::null_mut(), Relaxed, Relaxed)
            .is_ok();
        if W::SLEEPS && !alone {
            let served = self.served.load(Relaxed).wrapping_add(1);
            self.served.store(served, Relaxed);
        }
        alone
    }
}

// SAFETY: Only the thread that moved `locked` to `HELD` enters.
unsafe impl<N: Node> Protocol for Queued<N> {
    const UNLOCKED: Self = Self {
        tail: AtomicPtr::new(ptr::null_mut()),
        locked: AtomicU32::new(FREE),
        served: AtomicU8::new(0),
        flags: AtomicU8::new(0),
        _rest: [const { Unused::new(0) }; _],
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
        !self.flags.any(u8::MAX) && !self.has_queue() && self.take()
    }

    #[inline]
    fn acquire<W: Wait>(&self) -> bool {
        if W::SLEEPS && self.flags.any(ROOM) {
            return false;
        }
        // A sleeping lock's fast path has only just tried, unless it found a flag.
        let may_be_idle = !W::SLEEPS || self.flags.any(u8::MAX);
        if !may_be_idle || self.has_queue() || !self.take() {
            self.let_the_head_leave();
            N::wait_in_queue::<W>(self);
        }
        true
    }

    #[inline]
    unsafe fn release<W: Wait>(&self) {
        // Release pairs with `take`.
        self.locked.store(FREE, Release);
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
