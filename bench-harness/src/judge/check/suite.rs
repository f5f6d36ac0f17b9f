//! Every trial that the known ways into a lock allow.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use super::party::Setback;
use super::room::Mode;
use super::stress::{Pace, stress};
use super::turns::meet;
use super::ways::{Probe, Way};
use crate::error::Error;
use crate::measure::fault::{Fault, describe};
use crate::measure::lock::Lock;

/// Enough for one to leave and two to remain.
const READERS: usize = 3;

pub(crate) struct Suite<L: Lock> {
    /// The first is the plain exclusive one.
    pub(crate) ways: Vec<Way<L>>,
    pub(crate) probe: Option<Probe<L>>,
}

impl<L: Lock> Suite<L> {
    /// The outer error is the system's, the inner one the lock's.
    pub(crate) fn run(&self) -> Result<Result<(), Fault>, Error> {
        // The lock's constructor and destructor run on this thread, and may panic.
        match catch_unwind(AssertUnwindSafe(|| self.trials())) {
            Ok(Ok(())) => Ok(Ok(())),
            Ok(Err(Setback::Lock(fault))) => Ok(Err(fault)),
            Ok(Err(Setback::System(error))) => Err(error),
            Err(panic) => Ok(Err(Fault::Failed(describe(&*panic)))),
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.ways.iter().map(|way| way.name)
    }

    fn trials(&self) -> Result<(), Setback> {
        for &holder in &self.ways {
            for &intruder in &self.ways {
                meet(holder, 1, intruder, self.probe)?;
            }
        }
        if let Some(&reader) = self.ways.iter().find(|way| way.mode == Mode::Shared) {
            for &intruder in &self.ways {
                meet(reader, READERS, intruder, self.probe)?;
            }
        }

        let cpus = thread::available_parallelism().map_or(1, usize::from);
        let crowd = (2 * cpus).max(8);
        stress(&self.ways[..1], 2, Pace::Even)?;
        stress(&self.ways, cpus.max(2), Pace::Even)?;
        stress(&self.ways, 3, Pace::Lopsided)?;
        stress(&self.ways, crowd, Pace::Even)?;
        stress(&self.ways, crowd, Pace::Halting)
    }
}
