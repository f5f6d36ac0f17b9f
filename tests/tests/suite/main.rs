//! One black-box suite for every lock.
//!
//! `locks.rs` lists the locks and what each promises. `contract.rs` turns a promise into groups of
//! generic tests, which are in `mutex/` and `rwlock/`. A test is named `locks::LOCK::GROUP::TEST`,
//! so `cargo test -p lock-tests ::mcs::` tests one lock and `::fifo::` one promise.
//! `modules.rs` checks each module's names, sizes and features, and the files named after one lock
//! or feature test what only that one does.
//!
//! No test measures speed. Each runs in its own process under a watchdog, so one that ends by
//! joining a thread asserts that the thread gets its turn.

#![cfg(not(lock_models))]

#[macro_use]
mod contract;

/// Every group runs here. `brief.rs` is a second root, with few of them.
macro_rules! select {
    ($kind:ident $group:ident) => {
        instantiate!($kind $group);
    };
}

mod asymmetric;
mod flexible;
mod heap;
mod locks;
mod modules;
mod mutex;
mod read_bias;
mod readme;
mod recursive;
mod rwlock;
// Its filter compiler knows no 32-bit processor.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod sandbox;
#[cfg(all(feature = "send_guard", any(target_os = "linux", windows)))]
mod sent_bias;
mod soak;
mod starts;
mod subject;
mod threads;
mod workload;

#[global_allocator]
static HEAP: lock_tests::heap::Counting = lock_tests::heap::Counting;
