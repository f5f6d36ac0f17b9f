//! Runs the shipped locks on a simulated machine. `docs/simulator.md` is its manual.
//!
//! From the bottom: the [`engine`] is a [`machine`] that knows nothing of locks. A [`case`] puts a
//! [`load`] on one of the [`locks`] there, the [`runner`] runs many cases, and the [`studies`]
//! choose them and tabulate them. In an ordinary build, `measure` runs the same loads on real cores.

pub mod case;
pub mod engine;
#[cfg(lock_simulator)]
mod host;
pub mod load;
pub mod locks;
pub mod machine;
#[cfg(all(target_os = "linux", not(lock_simulator)))]
pub mod measure;
pub mod output;
pub mod runner;
pub mod studies;
pub mod time;
