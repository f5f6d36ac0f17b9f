//! What passes from each waiter to its successor.

use crossbeam_utils::CachePadded;
use lock_support::internal::AtomicU8;

/// A waiter's place in a CLH queue.
pub struct ClhNode {
    /// Zero in a spare node.
    pub(super) passed: AtomicU8,
    _own_line: [CachePadded<u8>; 0],
}

impl ClhNode {
    pub(super) const fn new() -> Self {
        Self {
            passed: AtomicU8::new(0),
            _own_line: [],
        }
    }
}
