//! What the user asks for, from the flags to a plan.

pub(crate) mod candidate;
pub(crate) mod flags;
pub(crate) mod names;
pub(crate) mod options;
pub(crate) mod plan;
pub(crate) mod registry;
pub(crate) mod saved;
pub(crate) mod targets;
