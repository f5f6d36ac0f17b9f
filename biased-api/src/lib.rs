//! Locks that are almost free for the thread that uses them most.
//!
//! [`Mutex`] and [`RwLock`] replace `parking_lot`'s. They start as ordinary locks, take a bias
//! after a long run of acquisitions by one thread, and drop it when another thread turns up. While
//! biased, the owner locks and unlocks with plain loads and stores.
//!
//! ```
//! use biased_api::{Mutex, RwLock}; // was: use parking_lot::{Mutex, RwLock};
//!
//! let (packets, routes) = (Mutex::new(0), RwLock::new(vec![80, 443]));
//! for _ in 0..100_000 {
//!     *packets.lock() += routes.read().len();
//! }
//! // Any thread may lock them at any time, whatever the owner is doing.
//! std::thread::scope(|scope| {
//!     scope.spawn(|| assert_eq!(*packets.lock(), 200_000));
//! });
//! ```
//!
//! | Also here | For |
//! |---|---|
//! | [`read_biased`] | tables that many threads read and few write |
//! | [`flexible`] | an owner that you choose, with a fence in place of system calls |
//! | [`asymmetric`] | an owner that loops for ever and grants the lock on request |
//!
//! # System calls
//!
//! To take a bias from an owner that does not answer, a guest forces a memory barrier on every
//! thread, with `membarrier` on Linux and `FlushProcessWriteBuffers` on Windows. On other systems,
//! where the call is refused, and after [`disable_process_barrier`], [`Mutex`] and [`RwLock`] stay
//! unbiased, as they do under Wine. Linux needs a registration, which can stall the first thread to
//! earn a bias for some milliseconds, unless [`prepare_process_barrier`] was called at start-up. A
//! lock that never earns a bias makes neither call.
//!
//! # Panics
//!
//! If `membarrier` is refused *after* a bias was taken, the guest gets its barrier by running on
//! each CPU in turn. If that is refused too, and the owner neither uses the lock nor exits within a
//! second, a guest that is still waiting panics rather than enter unprotected. The process aborts
//! instead where a guard may depend on the step: in a condition wait, `bump` or `unlocked`, and in
//! the use of a guard sent from the owner.
//!
//! # Limits
//!
//! A `try_` method never waits for a thread that is preempted or stopped in the middle of locking,
//! unlocking or changing the bias. It fails then, even if the lock is free or only read.
//!
//! None of these locks may be used inside a global allocator, or by a stackful coroutine that changes
//! threads, even between holds: the compiler may keep the address of the old thread's thread-locals.
//!
//! The designs follow "Simple and Fast Biased Locks" by Vasudevan, Namjoshi and Edwards.

mod adaptive;
mod barrier;
mod bias;
mod holds;
mod loads;
mod threads;

pub mod asymmetric;
pub mod flexible;
#[doc(hidden)]
pub mod plain;
pub mod read_biased;

pub use adaptive::{RawBiasedMutex, RawBiasedRwLock};
pub use barrier::{disable_process_barrier, prepare_process_barrier};
pub use bias::Bias;

/// The raw lock behind [`Mutex`].
pub type RawMutex = RawBiasedMutex;

/// The raw lock behind [`RwLock`].
pub type RawRwLock = RawBiasedRwLock;

lock_support::mutex_aliases!(full);
bounded_api::rwlock_aliases!(lock_support::internal::GuardState);
