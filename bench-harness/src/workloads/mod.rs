//! The loads that locks are put under.

mod catalogue;
mod fibonacci;
mod group_by;
pub(crate) mod inlined;
mod mix;
mod moving_owner;
mod one_lock;
mod packets;
mod random;
#[cfg(test)]
mod rehearsal;
mod router;
mod token_ring;
mod word;

pub(crate) use catalogue::{Point, Suits, Threads, WorkloadEntry, built_in};
