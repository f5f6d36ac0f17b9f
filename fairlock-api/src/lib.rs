//! A round-robin lock in one word that replaces `parking_lot::Mutex`: each waiter sets a bit, and
//! releases sweep across the bits, so a waiter is served within one sweep. A thread that hammers a
//! lock whose waiters are short of cores may step aside first, unless the policy is `InOrder`.
//!
//! ```
//! use fairlock_api::Mutex; // was: use parking_lot::Mutex;
//!
//! let run_queue = Mutex::new(vec!["idle"]);
//! std::thread::scope(|scope| {
//!     scope.spawn(|| run_queue.lock().push("worker"));
//! });
//! assert_eq!(*run_queue.lock(), ["idle", "worker"]);
//! ```
//!
//! Waiters for a long hold sleep. Sleeping can allocate, so inside a global allocator use
//! [`spin`], which never does and is all that is left without the `std` feature. `bounded` trades
//! the strict rotation for throughput.
//!
//! The algorithm is from "Fairlocks: A High Performance Fair Locking Scheme" by Sivasubramanian,
//! Stultz, Vogel and McKenney.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod fairlock;
mod seating;
mod word;

/// The fairlock under the waiting policy `W`, which is [`Spin`], `Park` or `InOrder`.
pub type RawFairlock<W> = lock_support::RawFair<fairlock::Fairlock, W>;

lock_support::fair_modules!(RawFairlock, "fairlock_api");
