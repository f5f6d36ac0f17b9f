#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod fairlock;
mod word;

/// The fairlock under the waiting policy `W`, which is [`Spin`], `Park` or `InOrder`.
pub type RawFairlock<W> = lock_support::RawFair<fairlock::Fairlock<W>, W>;

lock_support::fair_modules!(RawFairlock, "fairlock_api");
