//! The one switch between the real primitives, their loom models and a simulated machine.
//!
//! Protocols take every atomic, fence, clock and thread-local from here, so `--cfg lock_models` checks the
//! shipped code, `--cfg lock_simulator` times it, and the algorithms carry no `cfg`.

#[cfg(lock_models)]
mod model;
#[cfg(not(any(lock_models, lock_simulator)))]
mod real;
#[cfg(lock_simulator)]
mod simulated;
#[cfg(all(feature = "std", target_os = "linux"))]
#[cfg(not(any(lock_models, lock_simulator, miri)))]
mod topology;

#[cfg(lock_models)]
pub use model::*;
#[cfg(not(any(lock_models, lock_simulator)))]
pub use real::*;
#[cfg(lock_simulator)]
pub use simulated::*;

/// Whether this is a loom build, in which pure delays are skipped and tables are tiny.
pub const MODEL: bool = cfg!(lock_models);

/// Whether this is the simulator's build. Only what would ask the operating system may depend on it.
pub const SIMULATED: bool = cfg!(lock_simulator);

/// Fibonacci hashing: the top bits of the result depend on every bit of `address`.
#[inline(always)]
pub const fn hash_of(address: usize) -> u64 {
    (address as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
