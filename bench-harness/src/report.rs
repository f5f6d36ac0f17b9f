//! The results of a run. Serialising a [`Report`] gives the command's JSON.

pub use crate::judge::figures::{Figures, Regimes, RoleFigures, Visits, Waits};
pub use crate::judge::report::{Barred, Case, LockResult, Offence, Outcome, Report};
pub use crate::judge::standing::Standing;
pub use crate::judge::stats::{Estimate, Fairness};
pub use crate::machine::{Cpu, Machine};
pub use crate::measure::role::Role;
