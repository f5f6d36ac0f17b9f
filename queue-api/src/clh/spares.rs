//! Recycles CLH nodes.
//!
//! A waiter usually swaps one node for another, but the first of a queue loses one and the last gains
//! one. Each thread keeps a few in a pocket, and a shared shelf evens out the rest. Both are bounded,
//! so memory follows the live threads. Without `std` there is only the shelf.

use super::node::ClhNode;
use alloc::boxed::Box;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::internal::{AtomicPtr, MODEL};

const SHELF_SIZE: usize = if MODEL { 1 } else { 64 };

/// Each slot is null or owns a node. Slots are swapped whole, so there is no ABA problem.
static SHELF: [AtomicPtr<ClhNode>; SHELF_SIZE] =
    [const { AtomicPtr::new(ptr::null_mut()) }; SHELF_SIZE];

/// Returns a node for the caller to own.
#[inline]
pub(super) fn take() -> *mut ClhNode {
    pocket::take().unwrap_or_else(unshelve)
}

/// Keeps `node` for later, or frees it.
///
/// # Safety
///
/// The node must come from [`take`], be as new, and belong to the caller alone.
#[inline]
pub(super) unsafe fn put(node: *mut ClhNode) {
    if !pocket::put(node) {
        // SAFETY: The node is still the caller's.
        unsafe { shelve(node) }
    }
}

fn unshelve() -> *mut ClhNode {
    let stocked = SHELF.iter().filter(|slot| !slot.load(Relaxed).is_null());
    // Acquire pairs with `shelve`.
    let node = stocked
        .map(|slot| slot.swap(ptr::null_mut(), Acquire))
        .find(|node| !node.is_null());
    node.unwrap_or_else(|| Box::into_raw(Box::new(ClhNode::new())))
}

/// # Safety
///
/// As for [`put`].
unsafe fn shelve(node: *mut ClhNode) {
    let mut empty = SHELF.iter().filter(|slot| slot.load(Relaxed).is_null());
    // Release pairs with `unshelve`.
    if !empty.any(|slot| {
        slot.compare_exchange(ptr::null_mut(), node, Release, Relaxed)
            .is_ok()
    }) {
        // SAFETY: The node came from a `Box`, and belongs to the caller alone.
        drop(unsafe { Box::from_raw(node) });
    }
}

#[cfg(feature = "std")]
mod pocket {
    use super::{ClhNode, MODEL, shelve};
    use core::cell::Cell;

    const SIZE: usize = if MODEL { 1 } else { 4 };

    struct Pocket([Cell<Option<*mut ClhNode>>; SIZE]);

    impl Drop for Pocket {
        fn drop(&mut self) {
            for node in self.0.iter().filter_map(Cell::take) {
                // SAFETY: Nodes enter the pocket only through `spares::put`.
                unsafe { shelve(node) };
            }
        }
    }

    lock_support::local! {
        /// Gone in late thread-local destructors, which then use the shelf.
        static POCKET: Pocket = Pocket([const { Cell::new(None) }; SIZE]);
    }

    #[inline]
    pub(super) fn take() -> Option<*mut ClhNode> {
        POCKET
            .try_with(|pocket| pocket.0.iter().find_map(Cell::take))
            .ok()?
    }

    #[inline]
    pub(super) fn put(node: *mut ClhNode) -> bool {
        let stow = |pocket: &Pocket| {
            let free = pocket.0.iter().find(|slot| slot.get().is_none());
            free.inspect(|slot| slot.set(Some(node))).is_some()
        };
        POCKET.try_with(stow).unwrap_or(false)
    }
}

#[cfg(not(feature = "std"))]
mod pocket {
    use super::ClhNode;

    pub(super) fn take() -> Option<*mut ClhNode> {
        None
    }

    pub(super) fn put(_: *mut ClhNode) -> bool {
        false
    }
}
