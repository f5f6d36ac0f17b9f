//! The MCS queue: a waiter links itself behind its predecessor, who later writes to its node.
//!
//! A node lives on its waiter's stack, and two other threads write to it, once each:
//!
//! 1. The successor sets `next`. The waiter does not return until it has seen that, or has taken
//!    its node off the tail so that there is no successor.
//! 2. The predecessor sets `is_head`. The waiter does not return until it has seen that.

use crate::queued::{Node, Queued};
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Release};
use crossbeam_utils::CachePadded;
use lock_support::internal::{AtomicPtr, AtomicU8, Wait, assume_unshared};

/// A waiter's place in an MCS queue.
pub struct McsNode {
    next: AtomicPtr<McsNode>,
    is_head: AtomicU8,
    _own_line: [CachePadded<u8>; 0],
}

impl Node for McsNode {
    #[cold]
    fn wait_in_queue<W: Wait>(lock: &Queued<Self>) {
        let node = Self {
            next: AtomicPtr::new(ptr::null_mut()),
            is_head: AtomicU8::new(0),
            _own_line: [],
        };
        assume_unshared(&node.next);
        let me = ptr::from_ref(&node).cast_mut();

        // SAFETY: By (1), the node lives until a successor has joined and linked itself.
        let predecessor = unsafe { lock.join(me) };
        let is_first = predecessor.is_null();
        if !is_first {
            // Release pairs with the predecessor's load of `next`.
            // SAFETY: By (1), its node lives until it sees this store.
            unsafe { (*predecessor).next.store(me, Release) };
        }
        // Acquire pairs with the predecessor's store, its last use of our node.
        // SAFETY: The closure only loads an atomic.
        unsafe { lock.wait::<W>(|| is_first || node.is_head.load(Acquire) != 0) };

        if !lock.leave::<W>(me) {
            let mut successor = ptr::null_mut();
            W::briefly(|| {
                // Acquire pairs with the successor's store, its last use of our node.
                successor = node.next.load(Acquire);
                !successor.is_null()
            });
            // Release pairs with the successor's load of `is_head`.
            // SAFETY: By (2), its node lives until it sees this store.
            unsafe { (*successor).is_head.store(1, Release) };
        }
    }
}
