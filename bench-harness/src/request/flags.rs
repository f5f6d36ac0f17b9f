//! The command's flags.

use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;

use super::options::Options;
use crate::machine::Placement;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Table,
    Markdown,
    Json,
    Csv,
}

/// Compares locks for throughput, fairness and waiting on pinned threads.
///
/// With no options, runs a selection from every family in under a minute. Exits
/// with 1 if a lock fails or stalls, and with 2 if the request is invalid.
#[derive(Parser)]
#[command(version)]
pub(crate) struct Args {
    /// List the locks and workloads, and measure nothing
    #[arg(long)]
    pub(crate) list: bool,

    /// Locks to compare, or "all"
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub(crate) locks: Vec<String>,

    /// Workloads to run, or "all"; NAME:POINT picks one point of a sweep
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub(crate) workloads: Vec<String>,

    /// Thread counts [default: set by each workload]
    #[arg(long, value_name = "1,2,8", value_delimiter = ',', value_parser = count)]
    pub(crate) threads: Vec<usize>,

    /// Length of one round [default: 50ms]
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub(crate) duration: Option<Duration>,

    /// Interleaved rounds for each lock [default: 5]
    #[arg(long, value_name = "N", value_parser = count)]
    pub(crate) rounds: Option<usize>,

    /// Work while holding the lock, such as 200ns [default: set by each workload]
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub(crate) inside: Option<Duration>,

    /// Work between acquisitions [default: set by each workload]
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub(crate) outside: Option<Duration>,

    /// Where threads are pinned: "spread", "compact", or a list such as 0,2,4-7
    #[arg(long, value_name = "CPUS", value_parser = placement, default_value = "spread")]
    pub(crate) cpus: Placement,

    /// How results are written to standard output
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    pub(crate) format: Format,

    /// Also write a self-contained report with charts
    #[arg(long, value_name = "FILE", conflicts_with_all = ["list", "targets"])]
    pub(crate) html: Option<PathBuf>,

    /// Measure this project's locks against their targets, in 9 rounds of 150ms
    #[arg(long, conflicts_with_all = ["list", "inside", "outside"])]
    pub(crate) targets: bool,

    /// With --targets, also chart the headline ratios
    #[arg(long, value_name = "FILE", requires = "targets", conflicts_with_all = ["list", "html"])]
    pub(crate) svg: Option<PathBuf>,
}

impl Args {
    pub(crate) fn options(&self) -> Options {
        Options {
            locks: self.locks.clone(),
            workloads: self.workloads.clone(),
            threads: self.threads.clone(),
            duration: self.duration,
            rounds: self.rounds,
            inside: self.inside,
            outside: self.outside,
            placement: self.cpus.clone(),
        }
    }
}

fn count(text: &str) -> Result<usize, std::num::ParseIntError> {
    text.trim().parse()
}

fn time(text: &str) -> Result<Duration, humantime::DurationError> {
    humantime::parse_duration(text.trim())
}

fn placement(text: &str) -> Result<Placement, String> {
    match text.trim().to_lowercase().as_str() {
        "compact" => return Ok(Placement::Compact),
        "spread" => return Ok(Placement::Spread),
        _ => {}
    }
    let mut cpus = Vec::new();
    for item in text.split(',') {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        // Sixteen bits are more than any system has CPUs, and bound a range.
        match (first.trim().parse::<u16>(), last.trim().parse::<u16>()) {
            (Ok(first), Ok(last)) if first <= last => cpus.extend((first..=last).map(usize::from)),
            _ => {
                return Err(format!(
                    "'{item}' is not spread, compact, a CPU or a range of CPUs"
                ));
            }
        }
    }
    Ok(Placement::Cpus(cpus))
}
