//! Strict order: an algorithm that orders waiters, joined to a policy for how they wait.

#[cfg(feature = "std")]
mod aside;
pub(crate) mod policy;
pub(crate) mod protocol;
pub(crate) mod raw;
#[cfg(feature = "std")]
mod room;
#[cfg(feature = "std")]
pub(crate) mod sleeping;
