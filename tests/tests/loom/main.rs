//! Loom models of the shipped locks, driven through their `lock_api` types.
//!
//! ```sh
//! RUSTFLAGS="--cfg lock_models" cargo test --release -p lock-tests --test loom --target-dir target/loom
//! ```
//!
//! A model fails on a data race, on a thread that never wakes, and on a node that is freed while in
//! use. `lock-support/src/sync/model` lists what the models assume.

#![cfg(lock_models)]

mod asymmetric;
mod biased;
mod bounded;
mod condvar;
mod fair;
mod flexible;
mod freeing;
mod kit;
mod once;
mod records;
mod rwlock;
mod slots;
