//! What the user asks for, from the flags to a plan.

pub(crate) mod flags;
mod names;
pub(crate) mod options;
pub(crate) mod plan;
pub(crate) mod registry;
pub(crate) mod targets;
