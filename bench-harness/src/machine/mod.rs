//! The machine: its CPUs, which of them each thread gets, and what else uses them.

pub(crate) mod line;
mod load;
mod placement;
mod topology;

pub(crate) use load::Gauge;
pub use placement::Placement;
pub(crate) use placement::Seating;
pub use topology::{Cpu, Machine};
