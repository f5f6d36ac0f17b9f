//! Locks with an owner that you choose, built on any N-thread lock.
//!
//! Guests compete for the N-thread lock, and its winners then share a two-party lock with the
//! owner. The owner never touches the N-thread lock: it pays one fence and no read-modify-write.
//! Nothing needs a process-wide barrier, and guests leave the bias where it is.
//!
//! There is no owner until a thread calls [`bias_to_current_thread`](crate::Bias), which also moves
//! the bias on the fly, whatever the former owner is doing.
//!
//! ```
//! use biased_api::{Bias, flexible};
//!
//! let flows = flexible::Mutex::<ticket_api::RawMutex, _>::new(0);
//! assert!(flows.bias_to_current_thread());
//! *flows.lock() += 1;
//! std::thread::scope(|scope| {
//!     scope.spawn(|| {
//!         *flows.lock() += 1; // as a guest
//!         assert!(flows.bias_to_current_thread());
//!         *flows.lock() += 1; // as the new owner
//!     });
//! });
//! assert_eq!(*flows.lock(), 3);
//! ```
//!
//! If the owner and a guest call `try_lock` at the same instant, both may fail. A guest that
//! reads again while the owner waits to write deadlocks, as on parking_lot.
//!
//! The guards are never `Send`, even with `send_guard`: only the owner may write its flag. They
//! hold the N-thread lock's guard, so these locks have no `lock_api` 0.4 form.

mod mutex;
mod pair;
mod rwlock;

pub use mutex::RawFlexibleMutex;
pub use rwlock::RawFlexibleRwLock;

/// The raw mutex over the N-thread raw mutex `N`.
pub type RawMutex<N> = RawFlexibleMutex<N>;

/// A mutex over the N-thread raw mutex `N`.
pub type Mutex<N, T> = lock_api::Mutex<RawMutex<N>, T>;

/// Holds a [`Mutex`] until it is dropped.
pub type MutexGuard<'a, N, T> = lock_api::MutexGuard<'a, RawMutex<N>, T>;

/// The raw reader-writer lock over the N-thread raw reader-writer lock `N`.
pub type RawRwLock<N> = RawFlexibleRwLock<N>;

/// A reader-writer lock over the N-thread raw reader-writer lock `N`.
///
/// ```
/// use biased_api::{Bias, flexible, read_biased};
///
/// let table = flexible::RwLock::<read_biased::RawRwLock, _>::new(1);
/// assert!(table.bias_to_current_thread());
/// let mut entry = table.write();
/// *entry += 1;
/// let entry = flexible::RwLockWriteGuard::downgrade(entry);
/// assert_eq!((*entry, *table.read()), (2, 2));
/// ```
pub type RwLock<N, T> = lock_api::RwLock<RawRwLock<N>, T>;

/// Holds an [`RwLock`] for reading until it is dropped.
pub type RwLockReadGuard<'a, N, T> = lock_api::RwLockReadGuard<'a, RawRwLock<N>, T>;

/// Holds an [`RwLock`] for writing until it is dropped.
pub type RwLockWriteGuard<'a, N, T> = lock_api::RwLockWriteGuard<'a, RawRwLock<N>, T>;
