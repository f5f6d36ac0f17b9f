//! The questions that the simulator answers. Each chooses its cases and makes tables of them.

pub mod comparison;
pub mod papers;
pub mod sweep;
pub mod targets;
