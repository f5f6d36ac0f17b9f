//! A round-robin lock in one word that replaces `parking_lot::Mutex`: each waiter sets a bit, and
//! releases sweep across the bits. On Linux the bits follow the machine's caches and nodes, so
//! neighbouring CPUs are served together and the guarded data seldom travels far.
//!
//! At most 30 later arrivals are served before a waiter, and no thread twice from one CPU. A thread
//! that hammers a lock whose waiters are short of cores may step aside before it starts to wait,
//! unless the policy is `InOrder`.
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
//! The first thread of a process to queue behind another waiter reads the topology from `/sys`.
//! Where that fails, waiters are served as they arrive. A sandbox may refuse `openat`, but must not
//! kill the process for it.
//!
//! The algorithm is from "Fairlocks: A High Performance Fair Locking Scheme" by Sivasubramanian,
//! Stultz, Vogel and McKenney.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod fairlock;
mod word;

/// The fairlock under the waiting policy `W`, which is [`Spin`], `Park` or `InOrder`.
pub type RawFairlock<W> = lock_support::RawFair<fairlock::Fairlock<W>, W>;

lock_support::fair_modules!(RawFairlock, "fairlock_api");
