//! Every chosen lock on every chosen number of cores.

use crate::case::{Case, Outcome};
use crate::load::Load;
use crate::locks::Entry;
use crate::machine::Machine;
use crate::output::{Panel, Series, Table, figure};
use crate::runner::{Run, Runner};

/// Something to tabulate.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Metric {
    /// Millions of acquisitions a second
    Throughput,
    /// The longest time from calling `lock` to the return of `unlock`
    Longest,
    /// Jain's index of the threads' acquisitions
    Fairness,
    /// Processor time for each acquisition
    Cpu,
    /// Cache-line transfers for each acquisition
    Transfers,
    /// Transfers between nodes for each acquisition
    Remote,
    /// Share of acquisitions made in another node than the one before
    NodeChanges,
    /// Sleeps for each acquisition
    Sleeps,
}

impl Metric {
    fn title(self) -> &'static str {
        match self {
            Self::Throughput => "throughput, M/s",
            Self::Longest => "longest visit",
            Self::Fairness => "fairness, Jain's index",
            Self::Cpu => "CPU time per acquisition",
            Self::Transfers => "cache-line transfers per acquisition",
            Self::Remote => "remote transfers per acquisition",
            Self::NodeChanges => "changes of node per acquisition",
            Self::Sleeps => "sleeps per acquisition",
        }
    }

    fn cell(self, outcome: &Outcome) -> String {
        match self {
            Self::Throughput => figure(outcome.throughput),
            Self::Longest => outcome.longest_visit.to_string(),
            _ if outcome.throughput == 0.0 => "stalled".into(),
            Self::Fairness => format!("{:.2}", outcome.fairness),
            Self::Cpu => outcome.cpu.to_string(),
            Self::Transfers => format!("{:.1}", outcome.transfers),
            Self::Remote => format!("{:.1}", outcome.remote_transfers),
            Self::NodeChanges => format!("{:.2}", outcome.node_changes),
            Self::Sleeps => format!("{:.2}", outcome.sleeps),
        }
    }
}

/// Locks by sizes, for one machine and load.
#[derive(Debug)]
pub struct Sweep {
    /// The machine and the load, in words.
    pub setting: String,
    /// The runs of each lock, one for each size.
    pub rows: Vec<Vec<Run>>,
}

impl Sweep {
    /// Runs `locks` at each of `sizes`, which are numbers of cores and of threads.
    pub fn run(
        runner: &mut Runner,
        locks: &[&Entry],
        machine: &Machine,
        sizes: &[(usize, usize)],
        load: Load,
    ) -> Result<Self, String> {
        let cases = locks.iter().flat_map(|lock| {
            let case = move |&(cores, threads)| Case::new(lock, machine, cores, threads, load);
            sizes.iter().map(case)
        });
        let runs = runner.run(cases)?;
        Ok(Self {
            setting: format!(
                "{}, {load}, {} wake-ups",
                machine.name, machine.costs.wake_up
            ),
            rows: runs.chunks(sizes.len()).map(<[Run]>::to_vec).collect(),
        })
    }

    /// Throughput against threads.
    pub fn panel(&self) -> Panel {
        let series = |row: &Vec<Run>| Series {
            name: row[0].case.lock.clone(),
            points: row
                .iter()
                .filter(|run| run.outcome.throughput > 0.0)
                .map(|run| (run.case.threads as f64, run.outcome.throughput))
                .collect(),
        };
        Panel {
            title: format!("Simulated M/s by threads: {}", self.setting),
            series: self.rows.iter().map(series).collect(),
        }
    }

    /// The table of one metric.
    pub fn table(&self, metric: Metric) -> Table {
        let size = |Run { case, .. }: &Run| match (case.threads, case.cores) {
            (1, 1) => "1 core".into(),
            (threads, cores) if threads == cores => format!("{cores} cores"),
            (threads, cores) => format!("{threads} on {cores}"),
        };
        let title = format!("Simulated {} ({}):", metric.title(), self.setting);
        let mut table = Table::new(title, &["Lock"], self.rows[0].iter().map(size));
        for row in &self.rows {
            let cells = row.iter().map(|run| metric.cell(&run.outcome));
            table.row(&[&row[0].case.lock], cells);
        }
        table
    }
}
