//! The machine: its CPUs, and which of them each thread gets.

mod placement;
mod topology;

pub use placement::Placement;
pub(crate) use placement::Seating;
pub use topology::{Cpu, Machine};
