//! Keeps apart what was measured while the cores were near each other and while they were far.
//!
//! A host moves virtual CPUs for seconds at a time. So the harness's probe, in which two cores
//! answer each other on one cache line, is timed before and after every measurement.

use super::median;
use super::system::Pair;

// Compiled in place: it is private to the harness, which is also far too much to build for it.
#[path = "../../../bench-harness/src/machine/line.rs"]
mod line;

/// As in the harness, the probe's times in one state are within this factor of their median.
const ALIKE: f64 = 2.0;

/// A measurement, with the probe's times around it in nanoseconds, unless a CPU was too busy.
#[derive(Clone)]
pub(super) struct Probed<T> {
    pub(super) probes: Option<[f64; 2]>,
    pub(super) value: T,
}

impl<T> Probed<T> {
    pub(super) fn measure(
        pair: Pair,
        measure: impl FnOnce() -> Result<T, String>,
    ) -> Result<Self, String> {
        const ATTEMPTS: usize = 3;

        let probe = || (0..ATTEMPTS).find_map(|_| line::transfer_time(pair.0));
        let (before, value, after) = (probe(), measure()?, probe());
        let probes = before.zip(after).map(Into::into);
        Ok(Self { probes, value })
    }
}

/// A state of the cores, by the probe's usual time in it.
#[derive(Clone, Copy)]
pub(super) struct State(pub(super) f64);

impl State {
    /// The states that `probes` were taken in, starting with that of their median.
    pub(super) fn all_in(probes: impl Iterator<Item = [f64; 2]>) -> Vec<Self> {
        let (mut rest, mut states) = (Vec::from_iter(probes.flatten()), Vec::new());
        while !rest.is_empty() {
            let middle = Self(median(rest.iter().copied()));
            // Times from another state have pulled `middle` to one side of its own.
            states.push(Self(median(rest.extract_if(.., |it| middle.covers(*it)))));
        }
        states
    }

    fn covers(self, time: f64) -> bool {
        (self.0 / ALIKE..=self.0 * ALIKE).contains(&time)
    }

    /// Those of `all` that began and ended in this state.
    pub(super) fn select<T: Copy>(self, all: &[Probed<T>]) -> Vec<T> {
        let held = |probes: [f64; 2]| probes.iter().all(|&time| self.covers(time));
        let within = all.iter().filter(|it| it.probes.is_some_and(held));
        within.map(|it| it.value).collect()
    }
}
