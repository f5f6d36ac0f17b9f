//! The one switch between the real primitives and their loom models.
//!
//! Protocols take every atomic, fence, clock and thread-local from here, so `--cfg loom` checks the
//! shipped code and the algorithms carry no `cfg`.

#[cfg(loom)]
mod model;
#[cfg(not(loom))]
mod real;

#[cfg(loom)]
pub use model::*;
#[cfg(not(loom))]
pub use real::*;

/// Whether this is a loom build, in which pure delays are skipped and tables are tiny.
pub const MODEL: bool = cfg!(loom);
