//! Simulated figures beside measured ones.

use crate::case::Case;
use crate::load::Load;
use crate::locks;
use crate::machine::{Machine, read_json};
use crate::output::{Table, figure};
use crate::runner::Runner;
use serde::{Deserialize, Serialize};

/// What the `measure` program found on two real cores.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Measurements {
    /// The costs, as they were during the measurements.
    pub machine: Machine,
    /// The numbers of threads and the loads that every lock was given.
    pub settings: Vec<(usize, Load)>,
    /// The locks.
    pub locks: Vec<Measured>,
}

/// One lock's measurements.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Measured {
    /// The lock that was measured.
    pub name: String,
    /// The lock that stands for it in the simulator: itself, or a model of it.
    pub simulated_as: String,
    /// Millions of acquisitions a second in each setting.
    pub throughputs: Vec<f64>,
}

impl Measurements {
    /// Reads the output of `measure --locks`.
    pub fn read(path: &str) -> Result<Self, String> {
        let json = read_json(path).map_err(|error| error.to_string())?;
        let found: Self = serde_json::from_str(&json)
            .map_err(|error| format!("not the output of `measure --locks`: {error}"))?;
        found.machine.check()?;
        let is_whole = |lock: &Measured| {
            lock.throughputs.len() == found.settings.len()
                && lock.throughputs.iter().all(|&it| it > 0.0)
        };
        if found.locks.is_empty() || found.settings.is_empty() || !found.locks.iter().all(is_whole)
        {
            Err("it needs locks, each with a positive throughput for every setting".into())
        } else if found.settings.iter().any(|&(threads, _)| threads == 0) {
            Err("a setting has no threads".into())
        } else {
            Ok(found)
        }
    }

    /// Simulates what was measured, and tabulates the errors.
    pub fn compare(&self, runner: &mut Runner) -> Result<Table, String> {
        let machine = &self.machine;
        let mut cases = Vec::new();
        for measured in &self.locks {
            let lock = locks::find(&measured.simulated_as)?;
            let case = |&(threads, load)| Case::new(lock, machine, machine.cores, threads, load);
            cases.extend(self.settings.iter().map(case));
        }
        let runs = runner.run(cases)?;

        let title = "Throughput in M/s, as measured / simulated, and the simulation's error:";
        let head = |(threads, load): &(usize, Load)| format!("{threads} × {load}");
        let mut table = Table::new(title, &["Lock"], self.settings.iter().map(head));
        let mut errors = vec![Vec::new(); self.settings.len()];
        for (lock, runs) in self.locks.iter().zip(runs.chunks(self.settings.len())) {
            let cell = |setting: usize| {
                let (real, simulated) =
                    (lock.throughputs[setting], runs[setting].outcome.throughput);
                let error = 100.0 * (simulated / real - 1.0);
                errors[setting].push(error.abs());
                format!("{} / {}, {error:+.0}%", figure(real), figure(simulated))
            };
            table.row(&[&lock.name], (0..self.settings.len()).map(cell));
        }
        let summary = |mut errors: Vec<f64>| {
            errors.sort_by(f64::total_cmp);
            format!(
                "{:.0}%, {:.0}%",
                errors[errors.len() / 2],
                errors[errors.len() - 1]
            )
        };
        table.row(&["median and worst error"], errors.into_iter().map(summary));
        Ok(table)
    }
}
