//! Request and grant. **Guests wait for the owner's next unlock or [`poll`](Owner::poll)**, however
//! long that takes, and their `try_lock` fails for as long as there is an owner.
//!
//! So this is only for an owner that loops for ever, such as a packet processor. In return the
//! owner needs no fence, no read-modify-write and no system call, even when it grants. Waiters spin
//! and yield, and never sleep. An owner must resign before it blocks on anything but another lock
//! of this module; while it waits for one of those, it grants its own. Another copy of this crate,
//! as in a plug-in, does not know the owner, so the owner must not block on the lock through one.
//!
//! Until a thread [claims](Owner::claim) it, and after that thread resigns or exits, the lock is a
//! ticket lock.
//!
//! ```
//! use biased_api::asymmetric::{Mutex, Owner};
//!
//! let packets = Mutex::new(0);
//! let owner = Owner::claim(&packets).expect("the lock is free and unowned");
//! std::thread::scope(|scope| {
//!     let monitor = scope.spawn(|| *packets.lock());
//!     while !monitor.is_finished() {
//!         *packets.lock() += 1; // each unlock grants a pending request
//!         owner.poll(); // and so does this, for when there are no packets
//!     }
//!     owner.resign();
//! });
//! ```
//!
//! The guards are never `Send`, even with `send_guard`: only the owner may grant.

mod desk;
mod lock;
mod owner;
mod posts;

pub use lock::RawAsymmetricMutex;
pub use owner::Owner;

/// The raw lock behind [`Mutex`].
pub type RawMutex = RawAsymmetricMutex;

lock_support::mutex_aliases!(basic);
