//! The CLH queue: a waiter watches the node that it displaced from the tail.
//!
//! Nodes change hands. One belongs to the thread that queued it until that thread sets `passed`,
//! and from then on to the successor. A thread without a successor keeps its node. An empty queue
//! has no node at all, so the lock is `const`, and `try_lock` follows no pointer and has no ABA
//! problem.

use super::{node::ClhNode, spares};
use crate::queued::{Node, Queued};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::internal::{Protocol, Wait, assume_unshared, spin_loop};

impl Node for ClhNode {
    #[cold]
    fn wait_in_queue<W: Wait>(lock: &Queued<Self>) {
        let me = loop {
            match spares::take() {
                Some(node) => break node,
                // The nodes may all be waiting for a lock that we hold.
                None if lock.try_acquire() => return,
                None => spin_loop(),
            }
        };
        // SAFETY: The node is ours.
        assume_unshared(unsafe { &(*me).passed });
        // SAFETY: The node is as new, and only we or our successor may free it.
        let predecessor = unsafe { lock.join(me) };
        // SAFETY: Only we may free the predecessor's node, which we do after the last use of this.
        let passed = unsafe { predecessor.as_ref() }.map(|node| &node.passed);
        // Acquire pairs with the store below, the predecessor's last use of its node.
        let is_head = || passed.is_none_or(|passed| passed.load(Acquire) != 0);
        // SAFETY: The closure only loads an atomic.
        unsafe { lock.wait::<W>(is_head) };

        if lock.leave::<W>(me) {
            // SAFETY: No other thread has seen our node.
            unsafe { spares::put(me) };
        } else {
            // Release pairs with the successor's load.
            // SAFETY: The node is ours until this store.
            unsafe { (*me).passed.store(1, Release) };
        }
        if !predecessor.is_null() {
            // SAFETY: We saw `passed`, so the node is ours alone.
            unsafe {
                (*predecessor).passed.store(0, Relaxed);
                spares::put(predecessor);
            }
        }
    }
}
