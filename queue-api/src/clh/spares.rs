//! Recycles CLH nodes.
//!
//! A waiter usually swaps one node for another, but the first of a queue loses one and the last
//! gains one. Each thread keeps a few in a pocket, and a shared shelf evens out the rest. Both are
//! bounded, so memory follows the live threads. Without `std` there is only the shelf, and a static
//! stock stands in for the heap: linking `alloc` would force an allocator on users of the MCS lock
//! too.

use super::node::ClhNode;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::internal::{AtomicPtr, MODEL};

const SHELF_SIZE: usize = if MODEL { 1 } else { 128 };

/// Each slot is null or owns a node. Slots are swapped whole, so there is no ABA problem.
static SHELF: [AtomicPtr<ClhNode>; SHELF_SIZE] =
    [const { AtomicPtr::new(ptr::null_mut()) }; SHELF_SIZE];

/// Returns a node for the caller to own. It can fail only without `std`.
#[inline]
pub(super) fn take() -> Option<*mut ClhNode> {
    supply::from_pocket()
        .or_else(unshelve)
        .or_else(supply::create)
}

/// Keeps `node` for later, or frees it.
///
/// # Safety
///
/// The node must come from [`take`], be as new, and belong to the caller alone.
#[inline]
pub(super) unsafe fn put(node: *mut ClhNode) {
    if !supply::pocket(node) {
        // SAFETY: The node is still the caller's.
        unsafe { shelve(node) }
    }
}

fn unshelve() -> Option<*mut ClhNode> {
    let stocked = SHELF.iter().filter(|slot| !slot.load(Relaxed).is_null());
    // Acquire pairs with `shelve`.
    stocked
        .map(|slot| slot.swap(ptr::null_mut(), Acquire))
        .find(|node| !node.is_null())
}

/// # Safety
///
/// As for [`put`].
unsafe fn shelve(node: *mut ClhNode) {
    let fill = |slot: &AtomicPtr<ClhNode>| {
        // Release pairs with `unshelve`.
        slot.load(Relaxed).is_null()
            && slot
                .compare_exchange(ptr::null_mut(), node, Release, Relaxed)
                .is_ok()
    };
    // SAFETY: The node is the caller's until a slot takes it.
    while !SHELF.iter().any(fill) && !unsafe { supply::destroy(node) } {}
}

#[cfg(feature = "std")]
mod supply {
    use super::{ClhNode, MODEL, shelve};
    use core::{cell::Cell, ptr::NonNull};
    use std::boxed::Box;

    const SIZE: usize = if MODEL { 1 } else { 2 };

    struct Pocket([Cell<Option<NonNull<ClhNode>>>; SIZE]);

    impl Drop for Pocket {
        fn drop(&mut self) {
            for node in self.0.iter().filter_map(Cell::take) {
                // SAFETY: Nodes enter the pocket only through `spares::put`.
                unsafe { shelve(node.as_ptr()) };
            }
        }
    }

    lock_support::local! {
        /// Gone in late thread-local destructors, which then use the shelf.
        static POCKET: Pocket = Pocket([const { Cell::new(None) }; SIZE]);
    }

    #[inline]
    pub(super) fn from_pocket() -> Option<*mut ClhNode> {
        POCKET
            .try_with(|pocket| pocket.0.iter().find_map(Cell::take))
            .ok()?
            .map(NonNull::as_ptr)
    }

    #[inline]
    pub(super) fn pocket(node: *mut ClhNode) -> bool {
        let stow = |pocket: &Pocket| {
            let free = pocket.0.iter().find(|slot| slot.get().is_none());
            free.inspect(|slot| slot.set(NonNull::new(node))).is_some()
        };
        POCKET.try_with(stow).unwrap_or(false)
    }

    pub(super) fn create() -> Option<*mut ClhNode> {
        Some(Box::into_raw(Box::new(ClhNode::new())))
    }

    /// # Safety
    ///
    /// The node must belong to the caller alone.
    pub(super) unsafe fn destroy(node: *mut ClhNode) -> bool {
        // SAFETY: It came from `create`, and is the caller's.
        drop(unsafe { Box::from_raw(node) });
        true
    }
}

#[cfg(not(feature = "std"))]
mod supply {
    use super::{ClhNode, Relaxed, SHELF_SIZE};
    use lock_support::internal::AtomicUsize;

    static STOCK: [ClhNode; SHELF_SIZE] = [const { ClhNode::new() }; SHELF_SIZE];
    /// How many have been handed out. It publishes nothing, since they are handed out unused.
    static CREATED: AtomicUsize = AtomicUsize::new(0);

    pub(super) fn create() -> Option<*mut ClhNode> {
        let next = |created| (created < SHELF_SIZE).then_some(created + 1);
        let index = CREATED.try_update(Relaxed, Relaxed, next).ok()?;
        Some(core::ptr::from_ref(&STOCK[index]).cast_mut())
    }

    /// Refuses: the shelf has room for the whole stock.
    ///
    /// # Safety
    ///
    /// None needed; it is `unsafe` to match the heap's.
    pub(super) unsafe fn destroy(_: *mut ClhNode) -> bool {
        false
    }

    pub(super) fn from_pocket() -> Option<*mut ClhNode> {
        None
    }

    pub(super) fn pocket(_: *mut ClhNode) -> bool {
        false
    }
}

#[cfg(all(test, not(feature = "std")))]
mod tests {
    extern crate std;

    use crate::clh::spin::Mutex;
    use std::{iter, thread, vec::Vec};

    #[test]
    fn the_lock_works_with_the_stock_and_when_it_has_run_out() {
        let count = Mutex::new(0);
        let contend = || {
            thread::scope(|scope| {
                for _ in 0..2 {
                    scope.spawn(|| (0..200).for_each(|_| *count.lock() += 1));
                }
            });
        };
        contend();
        let stock: Vec<_> = iter::from_fn(super::take).collect();
        assert_eq!(stock.len(), super::SHELF_SIZE, "a node was lost");
        contend();
        assert_eq!(count.into_inner(), 800);
    }
}
