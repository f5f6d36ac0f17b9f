//! What the rounds amount to: statistics, checks, verdicts and targets.

pub(crate) mod changes;
pub(crate) mod check;
pub(crate) mod figures;
pub(crate) mod lane;
mod like_for_like;
pub(crate) mod report;
pub(crate) mod standing;
pub(crate) mod states;
pub(crate) mod stats;
pub(crate) mod targets;
pub(crate) mod verdict;
