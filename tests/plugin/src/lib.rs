//! A second copy of the lock crates, as a program's plug-in has.
//!
//! This crate is built twice over from one compilation. A test links one form, and through it
//! [loads](Plugin::load) the other, whose statics and thread-locals are its own.

#![cfg(target_os = "linux")]

mod calls;
mod loading;

pub use calls::{Access, Calls};
pub use loading::Plugin;
