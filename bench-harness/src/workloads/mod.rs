//! The loads that locks are put under.

mod blamed;
mod catalogue;
mod condvar;
mod entry;
mod fibonacci;
mod group_by;
mod guest;
pub(crate) mod inlined;
mod mix;
mod moving_owner;
mod nested;
#[cfg(target_os = "linux")]
mod nice;
mod one_lock;
mod packets;
mod points;
mod pool;
mod random;
#[cfg(test)]
mod rehearsal;
mod router;
mod slow_calls;
mod token_ring;
mod word;

pub(crate) use catalogue::{SIDE_SHOWS, built_in, custom};
pub(crate) use entry::{Bystanders, Point, Suits, Threads, WorkloadEntry};
