//! Finds threads that wait for each other's locks. It needs the `deadlock_detection` feature.
//!
//! ```no_run
//! # #[cfg(feature = "deadlock_detection")]
//! std::thread::spawn(|| {
//!     loop {
//!         std::thread::sleep(std::time::Duration::from_secs(10));
//!         for thread in lock_support::deadlock::check_deadlock().iter().flatten() {
//!             eprintln!("{:?} is stuck at\n{:?}", thread.thread_id(), thread.backtrace());
//!         }
//!     }
//! });
//! ```
//!
//! One check covers the sleeping mutexes and the reader-writer locks of all the lock crates. It
//! leaves out locks whose waiters only spin. It also leaves out locks whose guards are `Send`, as
//! most are with the `send_guard` feature, since nobody can tell which thread has such a guard.

// `api::tracker` stands between `lock_api` and each lock, and keeps two records: `holds`, of who
// holds what, and `waits`, of who sleeps for what. `cycles` searches them, and `check` reports.

pub(crate) mod access;

#[cfg(feature = "deadlock_detection")]
mod check;
#[cfg(feature = "deadlock_detection")]
mod cycles;
#[cfg(feature = "deadlock_detection")]
pub(crate) mod holds;
#[cfg(feature = "deadlock_detection")]
pub(crate) mod waits;

#[cfg(feature = "deadlock_detection")]
pub use check::{DeadlockedThread, check_deadlock};
