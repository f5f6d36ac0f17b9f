//! The one switch between the real primitives, their loom models and a simulated machine.
//!
//! Protocols take every atomic, fence, clock and thread-local from here, so `--cfg loom` checks the
//! shipped code, `--cfg simulated` times it, and the algorithms carry no `cfg`.

#[cfg(loom)]
mod model;
#[cfg(not(any(loom, simulated)))]
mod real;
#[cfg(simulated)]
mod simulated;

#[cfg(loom)]
pub use model::*;
#[cfg(not(any(loom, simulated)))]
pub use real::*;
#[cfg(simulated)]
pub use simulated::*;

/// Whether this is a loom build, in which pure delays are skipped and tables are tiny.
pub const MODEL: bool = cfg!(loom);

/// Whether this is the simulator's build. Only what would ask the operating system may depend on it.
pub const SIMULATED: bool = cfg!(simulated);

/// Fibonacci hashing: the top bits of the result depend on every bit of `address`.
#[inline(always)]
pub const fn hash_of(address: usize) -> u64 {
    (address as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
