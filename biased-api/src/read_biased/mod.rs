//! A reader-writer lock for data that many threads read and few write.
//!
//! While writes are rare, a reader writes only to a cache line of its own, so reads scale with
//! cores. A writer then has to look at every such line. So the lock stops favouring readers at each
//! write, and starts again only after a long run of reads. It needs no `membarrier`. All
//! locks share one table of such lines, which stays with the process, so a lock has no destructor.
//!
//! ```
//! use biased_api::read_biased::RwLock; // was: use parking_lot::RwLock;
//!
//! let routes = RwLock::new(vec![80, 443]);
//! std::thread::scope(|scope| {
//!     for _ in 0..4 {
//!         scope.spawn(|| assert!(routes.read().contains(&443)));
//!     }
//!     routes.write().push(8080);
//! });
//! ```
//!
//! Its guards are never `Send`, even with `send_guard`: a read is recorded under its thread's
//! name, and any guard can be downgraded to a read.
//!
//! The design follows "BRAVO: Biased Locking for Reader-Writer Locks" by Dice and Kogan.

mod lock;
mod reader;
mod slots;
mod table;

pub use lock::RawReadBiasedRwLock;
pub use lock_api;
#[cfg(feature = "deadlock_detection")]
pub use lock_support::deadlock;

/// The raw lock behind [`RwLock`].
pub type RawRwLock = RawReadBiasedRwLock;

bounded_api::rwlock_aliases!(lock_api::GuardNoSend);
