//! The queue lock of Mellor-Crummey and Scott: each waiter watches a node on its own stack.
//!
//! ```
//! use queue_api::mcs::Mutex; // was: use parking_lot::Mutex;
//! use std::time::Duration;
//!
//! let jobs = Mutex::new(vec![1, 2]);
//! let held = jobs.lock();
//! assert!(jobs.try_lock_for(Duration::from_millis(1)).is_none());
//! drop(held);
//! assert_eq!(jobs.lock().pop(), Some(2));
//! ```

mod node;

/// The MCS lock under the waiting policy `W`, which is [`Spin`], `Park` or `InOrder`.
pub type RawMcsLock<W> = lock_support::RawFair<crate::queued::Queued<node::McsNode>, W>;

lock_support::fair_modules!(RawMcsLock, "queue_api::mcs");
