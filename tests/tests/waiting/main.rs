//! How the sleeping locks wait: who goes first, who is woken, and what they outlive.
//!
//! Each test is named `SUBJECT::TEST::LOCK`, and runs in its own process under a watchdog.

#![cfg(all(target_os = "linux", not(lock_models)))]

/// Runs the generic function `$test` on each sleeping lock of the given kinds.
macro_rules! on_each {
    ($test:ident: $($kind:ident),+) => {
        mod $test {
            $(on_each!(@$kind $test);)+
        }
    };
    (@first_come $test:ident) => {
        on_each!(@one $test ticket ticket_api::RawMutex);
        on_each!(@one $test mcs queue_api::mcs::RawMutex);
        on_each!(@one $test clh queue_api::clh::RawMutex);
        on_each!(@one $test in_order ticket_api::RawTicketLock<ticket_api::InOrder>);
    };
    (@fairlock $test:ident) => {
        on_each!(@one $test fairlock fairlock_api::RawMutex);
    };
    (@barging $test:ident) => {
        on_each!(@one $test bounded bounded_api::RawMutex);
        on_each!(@one $test biased biased_api::RawMutex);
    };
    (@patient $test:ident) => {
        on_each!(@one $test patient lock_support::RawBounded<ticket_api::RawMutex, 600_000_000>);
    };
    (@slower $test:ident) => {
        on_each!(@one $test slower lock_support::RawBounded<(), 2000>);
    };
    (@rwlocks $test:ident) => {
        on_each!(@one $test bounded bounded_api::RawRwLock);
        on_each!(@one $test biased biased_api::RawRwLock);
        on_each!(@one $test read_biased biased_api::read_biased::RawRwLock);
    };
    (@one $test:ident $name:ident $raw:ty) => {
        #[test]
        fn $name() {
            lock_tests::process::isolated(super::$test::<$raw>);
        }
    };
}

mod absent;
mod clock;
mod freeing;
mod kit;
mod loader;
mod notified;
mod order;
mod rwlocks;
#[cfg(target_pointer_width = "64")]
mod sandbox;
mod waking;
