#![doc = include_str!("../README.md")]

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
