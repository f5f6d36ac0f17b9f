#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod queued;

pub mod clh;
pub mod mcs;
