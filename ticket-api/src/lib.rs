//! A ticket lock that replaces `parking_lot::Mutex`: first come, first served, in 8 bytes. A thread
//! that hammers a lock whose waiters are short of cores may step aside first, unless the policy is
//! `InOrder`.
//!
//! ```
//! use ticket_api::Mutex; // was: use parking_lot::Mutex;
//!
//! let served = Mutex::new(0);
//! std::thread::scope(|scope| {
//!     for _ in 0..4 {
//!         scope.spawn(|| *served.lock() += 1);
//!     }
//! });
//! assert_eq!(served.into_inner(), 4);
//! ```
//!
//! Waiters for a long hold sleep. Sleeping can allocate, so inside a global allocator use
//! [`spin`], which never does and is all that is left without the `std` feature. `bounded` trades
//! strict order for throughput.

#![no_std]

mod ticket;

/// The ticket lock under the waiting policy `W`, which is [`Spin`], `Park` or `InOrder`.
pub type RawTicketLock<W> = lock_support::RawFair<ticket::Ticket, W>;

lock_support::fair_modules!(RawTicketLock, "ticket_api");
