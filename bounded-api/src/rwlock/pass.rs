//! Lets a reader that was let in past a closer read again, while that read lasts.
//!
//! The closer waits for that read, so the next would otherwise wait for the closer's timer. Only slow
//! paths come here: `NOTED` is up for as long as such a read lasts.

use std::cell::Cell;

/// A read whose guard is sent to another thread is not seen to end. So a pass is good at a closed gate
/// only this many times, and readers cannot keep a writer out for ever with stale ones.
const USES: u16 = 1024;

#[derive(Clone, Copy)]
struct Pass {
    /// The low bits of the lock's address.
    lock: u32,
    reads: u16,
    uses_left: u16,
}

lock_support::local! {
    static PASS: Cell<Pass> = Cell::new(Pass { lock: 0, reads: 0, uses_left: 0 });
}

fn pass_for(lock: usize) -> Option<Pass> {
    Some(PASS.get()).filter(|pass| pass.lock == lock as u32 && pass.reads != 0)
}

/// Whether the caller seems to have such a read of `lock`.
pub(super) fn is_valid(lock: usize) -> bool {
    pass_for(lock).is_some_and(|pass| pass.uses_left != 0)
}

/// Follows the first such read.
pub(super) fn issue(lock: usize) {
    PASS.set(Pass {
        lock: lock as u32,
        reads: 1,
        uses_left: USES,
    });
}

/// Follows each further one.
pub(super) fn punch(lock: usize, is_closed: bool) {
    if let Some(pass) = pass_for(lock) {
        PASS.set(Pass {
            reads: pass.reads.saturating_add(1),
            uses_left: pass.uses_left - u16::from(is_closed),
            ..pass
        });
    }
}

/// Follows the end of any read while `NOTED` is up.
pub(super) fn end_read(lock: usize) {
    if let Some(pass) = pass_for(lock) {
        let reads = pass.reads - 1;
        PASS.set(Pass { reads, ..pass });
    }
}
