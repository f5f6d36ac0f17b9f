//! The part of the suite that optimization or a cargo feature can change: the stress tests, and those
//! of the modules' faces. It builds in a fraction of the time, and runs only if named:
//!
//! ```sh
//! cargo test --release -p lock-tests --all-features --test brief
//! ```

#![cfg(not(lock_models))]
#![allow(unused, reason = "most groups are left out")]

#[macro_use]
mod contract;

macro_rules! select {
    (mutex bias) => {
        instantiate!(mutex bias);
    };
    ($kind:ident $group:ident) => {};
}

mod locks;
mod modules;
mod mutex;
mod read_bias;
mod recursive;
mod rwlock;
#[cfg(all(feature = "send_guard", any(target_os = "linux", windows)))]
mod sent_bias;
mod soak;
mod starts;
mod subject;
mod threads;
mod workload;

#[global_allocator]
static HEAP: lock_tests::heap::Counting = lock_tests::heap::Counting;
