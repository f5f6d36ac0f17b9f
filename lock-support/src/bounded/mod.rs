//! Bounded barging: one word that any running thread may take, unless it is kept for a waiter.
//!
//! ```text
//!  light users, and notified threads ─▶ [ front queue ] ──────────▶ claims at once ─┐
//!                                                                                    ├─▶ word
//!  heavy users ───────────────────────▶ [ back queue ] ─▶ [ head ] ─▶ claims when due ┘
//! ```
//!
//! 1. A release wakes at most one sleeper, and keeps the lock for a side that has claimed it. If both
//!    have, they take turns.
//! 2. The *head* is the one heavy waiter that competes for the word. Barging goes on while it is
//!    being woken, and no other is woken meanwhile.
//! 3. Whatever is kept lapses, except after a fair unlock. The first thread to sleep behind it has a
//!    timer for that.
//! 4. A thread that has been woken, or that the lock is kept for, leaves only with the lock or after
//!    seeing that another thread has it. So while there are sleepers, a release is still to come.
//! 5. A release that finds no sign of waiters may just store zero, which wipes out any bits set in between. So the
//!    first to sleep behind a hold without `EXACT` becomes the head and sets a [`Backstop`]. It puts
//!    back the bits of both queues whenever it changes the word, or has another sleeper take over.
//!    If the lock is used again, the next release finds the head's advice and spares it that wait.
//! 6. The change that releases the word is a release's last use of it.
//!
//! Taking the word is `Acquire` and releasing it `Release`. Nothing else needs ordering, since it is in
//! the same word. A queue's bit is lowered only under the lock of that queue, or by (5).
//!
//! [`Backstop`]: crate::waiting::parking::Backstop

pub(crate) mod acquire;
pub(crate) mod mutex;
pub(crate) mod release;
pub(crate) mod state;
mod tokens;
mod watch;
pub(crate) mod word;

pub use mutex::RawBounded;
