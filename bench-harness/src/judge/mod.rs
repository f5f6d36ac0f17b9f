//! What the rounds amount to: statistics, the report, verdicts and targets.

pub(crate) mod report;
pub(crate) mod stats;
pub(crate) mod targets;
