//! Sets what the locks make of a thread.

use lock_support::internal::{Stamp, Usage};

/// Makes the caller a heavy user for its next wait within 60 ms.
pub fn make_heavy() {
    // Enough waits for the highest level.
    (0..2500).for_each(|_| _ = Usage::arrive(Stamp::now()));
}
