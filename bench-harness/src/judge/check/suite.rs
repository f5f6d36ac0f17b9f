//! Every trial that the known ways into a lock allow.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use super::juggling::juggle;
use super::party::Setback;
use super::room::Mode;
use super::stress::{ENOUGH, Pace, stress};
use super::timeouts::timeouts;
use super::turns::{meet, relock, throng};
use super::ways::{Grab, Probe, Way};
use crate::error::Error;
use crate::measure::fault::{Fault, describe};
use crate::measure::lock::Lock;

/// Enough for one to leave and two to remain.
const READERS: usize = 3;

pub(crate) struct Suite<L: Lock> {
    /// The first is the plain exclusive one.
    pub(crate) ways: Vec<Way<L>>,
    pub(crate) probe: Option<Probe<L>>,
    /// The ways to take the lock that leave the order of release open.
    pub(crate) grabs: Vec<Grab<L>>,
}

/// A check that found no flaw.
pub(crate) struct Passed {
    /// How often threads that raced by every way overlapped.
    overlaps: u64,
}

impl Passed {
    /// Says so if the check of `lock` could not have found a race.
    pub(crate) fn caveat(&self, lock: &str) -> Option<String> {
        let how = match self.overlaps {
            0 => "never overlapped".to_owned(),
            few @ ..ENOUGH => format!("almost never overlapped ({few} times, of {ENOUGH} wanted)"),
            _ => return None,
        };
        Some(format!(
            "In the check of {lock} the threads {how}, so it says little about races. That takes two idle CPUs."
        ))
    }
}

impl<L: Lock> Suite<L> {
    /// The outer error is the system's, the inner one the lock's.
    pub(crate) fn run(&self) -> Result<Result<Passed, Fault>, Error> {
        // The lock's constructor and destructor run on this thread, and may panic.
        match catch_unwind(AssertUnwindSafe(|| self.stage().and_then(|()| self.race()))) {
            Ok(Ok(passed)) => Ok(Ok(passed)),
            Ok(Err(Setback::Lock(fault))) => Ok(Err(fault)),
            Ok(Err(Setback::System(error))) => Err(error),
            Err(panic) => Ok(Err(Fault::Failed(describe(&*panic)))),
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.ways.iter().map(|way| way.name)
    }

    /// The trials that need no luck.
    fn stage(&self) -> Result<(), Setback> {
        for &holder in &self.ways {
            for &intruder in &self.ways {
                meet(holder, 1, intruder, self.probe)?;
            }
        }
        let prompt = || self.ways.iter().filter(|way| !way.waits);
        for &holder in &self.ways {
            prompt().try_for_each(|&again| relock(holder, again))?;
        }
        if let Some(&reader) = self.ways.iter().find(|way| way.mode == Mode::Shared) {
            for &intruder in &self.ways {
                meet(reader, READERS, intruder, self.probe)?;
            }
            let mut writers = self.ways.clone();
            writers.retain(|way| way.mode == Mode::Exclusive);
            throng(reader, &writers, self.probe)?;
        }
        for &waiter in prompt().filter(|way| way.timeout.is_some()) {
            timeouts(self.ways[0], waiter)?;
        }
        self.grabs.iter().try_for_each(|&grab| juggle(grab))
    }

    fn race(&self) -> Result<Passed, Setback> {
        let cpus = thread::available_parallelism().map_or(1, usize::from);
        let crowd = (2 * cpus).max(8);
        stress(&self.ways[..1], 2, Pace::Even)?;
        let mut overlaps = stress(&self.ways, cpus.max(2), Pace::Even)?;
        stress(&self.ways, 3, Pace::Lopsided)?;
        overlaps += stress(&self.ways, crowd, Pace::Even)?;
        stress(&self.ways, crowd, Pace::Halting)?;
        Ok(Passed { overlaps })
    }
}
