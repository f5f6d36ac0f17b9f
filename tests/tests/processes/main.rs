//! The biased locks in untidy processes: with plug-ins, forks, and many threads or locks.
//!
//! Each test runs in its own process under a watchdog, so one that ends by taking a lock asserts
//! that it gets it.

#![cfg(all(target_os = "linux", not(lock_models)))]

/// Runs the generic function `$test` on each lock of the given kinds.
macro_rules! on_each {
    ($test:ident: $($kind:ident),+) => {
        mod $test {
            use biased_api::*;
            $(on_each!(@$kind $test);)+
        }
    };
    (@adaptive $test:ident) => {
        on_each!(@one $test mutex Mutex<()>);
        on_each!(@one $test rwlock RwLock<()>);
    };
    (@flexible $test:ident) => {
        on_each!(@one $test flexible_mutex flexible::Mutex<ticket_api::RawMutex, ()>);
        on_each!(@one $test flexible_rwlock flexible::RwLock<RawRwLock, ()>);
    };
    (@asymmetric $test:ident) => {
        on_each!(@one $test asymmetric_mutex asymmetric::Mutex<()>);
    };
    (@one $test:ident $name:ident $lock:ty) => {
        #[test]
        fn $name() {
            lock_tests::process::isolated(super::$test::<$lock>);
        }
    };
}

mod cost;
mod fork;
mod freeing;
mod kit;
mod loader;
mod plugin;
mod read_biased;
mod stalls;

#[global_allocator]
static HEAP: lock_tests::heap::Counting = lock_tests::heap::Counting;
