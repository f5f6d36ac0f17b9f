//! Simulated figures beside measured ones.

use crate::case::Case;
use crate::load::Load;
use crate::locks;
use crate::machine::{Machine, read_json};
use crate::output::{Table, figure};
use crate::runner::Runner;
use serde::{Deserialize, Serialize};

/// What the `measure` program found on two real cores, while they were at one distance.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Measurements {
    /// The costs, as they were during the measurements.
    pub machine: Machine,
    /// The numbers of threads and the loads that every lock was given.
    pub settings: Vec<(usize, Load)>,
    /// The locks.
    pub locks: Vec<Measured>,
    /// The same, for each other distance that the host put the cores at.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_states: Vec<Measurements>,
}

/// One lock's measurements.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Measured {
    /// The lock that was measured.
    pub name: String,
    /// The lock that stands for it in the simulator: itself, or a model of it.
    pub simulated_as: String,
    /// Millions of acquisitions a second in each setting, if it was measured in this state.
    pub throughputs: Vec<Option<f64>>,
}

impl Measurements {
    /// Reads the output of `measure --locks`.
    pub fn read(path: &str) -> Result<Self, String> {
        let json = read_json(path).map_err(|error| error.to_string())?;
        let found: Self = serde_json::from_str(&json)
            .map_err(|error| format!("not the output of `measure --locks`: {error}"))?;
        found.check().map(|()| found)
    }

    pub(crate) fn has_figures(&self) -> bool {
        let mut figures = self.locks.iter().flat_map(|lock| &lock.throughputs);
        figures.any(Option::is_some)
    }

    fn check(&self) -> Result<(), String> {
        self.machine.check()?;
        let is_whole = |lock: &Measured| {
            lock.throughputs.len() == self.settings.len()
                && lock.throughputs.iter().flatten().all(|&it| it > 0.0)
        };
        if !self.has_figures() || !self.locks.iter().all(is_whole) {
            Err("it needs locks, each with a positive throughput for every setting".into())
        } else if self.settings.iter().any(|&(threads, _)| threads == 0) {
            Err("a setting has no threads".into())
        } else {
            self.other_states.iter().try_for_each(Self::check)
        }
    }

    /// Simulates what was measured, and tabulates the errors of each state.
    pub fn compare(&self, runner: &mut Runner) -> Result<Vec<Table>, String> {
        let mut tables = vec![self.table(runner)?];
        for state in &self.other_states {
            tables.extend(state.compare(runner)?);
        }
        Ok(tables)
    }

    fn table(&self, runner: &mut Runner) -> Result<Table, String> {
        const MISSING: &str = "–";

        let machine = &self.machine;
        let mut cases = Vec::new();
        for measured in &self.locks {
            let lock = locks::find(&measured.simulated_as)?;
            for (&(threads, load), real) in self.settings.iter().zip(&measured.throughputs) {
                cases.extend(real.map(|_| Case::new(lock, machine, machine.cores, threads, load)));
            }
        }
        let mut runs = runner.run(cases)?.into_iter();

        let title = format!(
            "Throughput in M/s with transfers of {}, as measured / simulated, and the error:",
            machine.costs.transfer
        );
        let head = |(threads, load): &(usize, Load)| format!("{threads} × {load}");
        let mut table = Table::new(&title, &["Lock"], self.settings.iter().map(head));
        let mut errors = vec![Vec::new(); self.settings.len()];
        for lock in &self.locks {
            let cell = |setting: usize| {
                let Some(real) = lock.throughputs[setting] else {
                    return MISSING.into();
                };
                let simulated = runs.next().expect("it has a case").outcome.throughput;
                let error = 100.0 * (simulated / real - 1.0);
                errors[setting].push(error.abs());
                format!("{} / {}, {error:+.0}%", figure(real), figure(simulated))
            };
            table.row(&[&lock.name], (0..self.settings.len()).map(cell));
        }
        let summary = |mut errors: Vec<f64>| {
            errors.sort_by(f64::total_cmp);
            errors.last().map_or(MISSING.into(), |worst| {
                format!("{:.0}%, {worst:.0}%", errors[errors.len() / 2])
            })
        };
        table.row(&["median and worst error"], errors.into_iter().map(summary));
        Ok(table)
    }
}
