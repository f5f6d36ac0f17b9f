//! Spinning that loom can finish exploring.
//!
//! With two threads spinning, loom would try them in turn for ever. But a poll can only come out
//! differently after a write, or if it read a stale value, so a spinner sits out until either.

use std::cell::Cell;

std::thread_local! {
    static NEWS: Cell<u64> = const { Cell::new(1) };
}

crate::local! {
    static SEEN: Cell<u64> = Cell::new(0);
}

/// Tells the spinners that polling again may be worth it.
pub(super) fn announce() {
    NEWS.set(NEWS.get() + 1);
}

/// Lets other threads run until there is news.
pub fn spin_loop() {
    let seen = SEEN.with(Cell::get);
    loom::thread::yield_now();
    while NEWS.get() == seen {
        loom::thread::yield_now();
    }
    SEEN.with(|seen| seen.set(NEWS.get()));
}
