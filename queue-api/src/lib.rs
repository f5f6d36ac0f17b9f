//! The [`mcs`] and [`clh`] queue locks as replacements for `parking_lot::Mutex`: first come, first
//! served, with each waiter spinning on a cache line of its own. A thread that hammers a lock whose
//! waiters are short of cores may step aside first, unless the policy is `InOrder`.
//!
//! Waiters for a long hold sleep. Sleeping can allocate, so inside a global allocator use
//! [`mcs::spin`], which never does. Without the `std` feature only the two `spin` modules are left.
//! The `bounded` modules trade strict order for throughput.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod queued;

pub mod clh;
pub mod mcs;
