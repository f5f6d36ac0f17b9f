//! The questions that the simulator answers. Each chooses its cases and makes tables of them.

pub mod sweep;
