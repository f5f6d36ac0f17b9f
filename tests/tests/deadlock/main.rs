//! The deadlock detector, on every lock that it follows. Run it with
//! `cargo test -p lock-tests --test deadlock --features biased-api/deadlock_detection`, and again
//! with `send_guard` added.

#![cfg(not(lock_models))]

mod kit;

#[cfg(not(feature = "send_guard"))]
mod mutex;
#[cfg(not(feature = "send_guard"))]
mod rwlock;
#[cfg(feature = "send_guard")]
mod sent;
