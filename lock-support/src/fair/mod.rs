//! Strict order: an algorithm that orders waiters, joined to a policy for how they wait.
//!
//! ```text
//! arrivals ─▶ [ aside ] ─▶ [ waiting room ] ─▶ [ the algorithm's queue ] ─▶ holder
//! ```
//!
//! Only sleeping locks have the first two, and most arrivals pass both by.

pub(crate) mod flags;
pub(crate) mod policy;
pub(crate) mod protocol;
pub(crate) mod raw;
pub(crate) mod waiter;

#[cfg(feature = "std")]
mod aside;
#[cfg(feature = "std")]
mod line;
#[cfg(feature = "std")]
mod notified;
#[cfg(feature = "std")]
mod release;
#[cfg(feature = "std")]
mod room;
#[cfg(feature = "std")]
pub(crate) mod sleeping;
#[cfg(feature = "std")]
mod spinning;
#[cfg(feature = "std")]
mod turn;
