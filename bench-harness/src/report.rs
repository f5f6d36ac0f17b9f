//! The results of a run. Serialising a [`Report`] gives the command's JSON.

pub use crate::judge::report::{Case, Figures, LockResult, Outcome, Report, Waits};
pub use crate::judge::stats::{Estimate, Fairness};
pub use crate::machine::{Cpu, Machine};
