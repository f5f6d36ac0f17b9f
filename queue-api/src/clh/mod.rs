//! The queue lock of Craig, Landin and Hagersten: each waiter watches its predecessor's node, and
//! then takes that node over.
//!
//! ```
//! use queue_api::clh::{Condvar, Mutex}; // was: use parking_lot::{Condvar, Mutex};
//!
//! let (done, changed) = (Mutex::new(false), Condvar::new());
//! std::thread::scope(|scope| {
//!     scope.spawn(|| {
//!         *done.lock() = true;
//!         changed.notify_one();
//!     });
//!     changed.wait_while(&mut done.lock(), |done| !*done);
//! });
//! ```
//!
//! Nodes are allocated when threads first contend and recycled after that, so not even [`spin`] may
//! be used inside a global allocator. Without the `std` feature they come from a static stock of
//! 128 instead, and while that many threads wait, one more gets no place in the order until a node
//! is free.

mod node;
mod queue;
mod spares;

/// The CLH lock under the waiting policy `W`, which is [`Spin`], `Park` or `InOrder`.
pub type RawClhLock<W> = lock_support::RawFair<crate::queued::Queued<node::ClhNode>, W>;

lock_support::fair_modules!(RawClhLock, "queue_api::clh");
