//! The command's flags.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Parser};

use super::options::Options;
use crate::machine::Placement;
use crate::time;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    #[value(alias = "text")]
    Table,
    #[value(alias = "md")]
    Markdown,
    Json,
    Csv,
}

/// The flags that only a new measurement can obey.
#[rustfmt::skip]
const MEASURING: [&str; 11] = [
    "list", "locks", "workloads", "threads", "duration", "rounds", "inside", "outside", "cpus",
    "seed", "skip_check",
];

/// Compares locks for throughput, fairness and waiting on pinned threads.
///
/// With no options, runs a selection from every family in under a minute. Exits
/// with 1 if a lock fails or stalls, with 2 if the request is invalid, and with 3
/// for a regression under --fail-on-regression.
#[derive(Parser)]
#[command(version, group = ArgGroup::new("scored").args(["targets", "from"]).multiple(true))]
pub(crate) struct Args {
    /// List the locks and workloads, and measure nothing
    #[arg(long, conflicts_with_all = ["html", "json", "svg", "baseline", "targets"])]
    pub(crate) list: bool,

    /// Locks to compare, or "all"
    #[arg(long, value_name = "A,B", value_parser = names)]
    locks: Vec<List<String>>,

    /// Workloads to run, or "all"; NAME:POINT picks any point of a sweep
    #[arg(long, value_name = "A,B", value_parser = names)]
    workloads: Vec<List<String>>,

    /// Thread counts [default: set by each workload]
    #[arg(long, value_name = "1-4,8", value_parser = numbers)]
    threads: Vec<List<usize>>,

    /// Length of one round [default: 50ms, or more where a load needs it]
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    duration: Option<Duration>,

    /// Interleaved rounds for each lock [default: 5, or 7 for --targets]
    #[arg(long, value_name = "N", value_parser = |text: &str| text.trim().parse::<usize>())]
    rounds: Option<usize>,

    /// Work while holding the lock, such as 200ns [default: set by each workload]
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    inside: Option<Duration>,

    /// Work between acquisitions [default: set by each workload]
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    outside: Option<Duration>,

    /// Where threads are pinned: "spread", "compact", or a list such as 0,2,4-7
    #[arg(long, value_name = "CPUS", value_parser = placement, default_value = "spread")]
    cpus: Placement,

    /// The lock that ratios are relative to [default: parking_lot's]
    #[arg(long, value_name = "LOCK")]
    pub(crate) against: Option<String>,

    /// Time your own locks without checking them first
    #[arg(long)]
    skip_check: bool,

    /// How results are written to standard output
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    pub(crate) format: Format,

    /// Also write a self-contained page with charts
    #[arg(long, value_name = "FILE")]
    pub(crate) html: Option<PathBuf>,

    /// Also save the run, for --from and --baseline
    #[arg(long, value_name = "FILE")]
    pub(crate) json: Option<PathBuf>,

    /// Show a saved run, and measure nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = MEASURING)]
    pub(crate) from: Option<PathBuf>,

    /// Show what has changed since a saved run
    #[arg(long, value_name = "FILE")]
    pub(crate) baseline: Option<PathBuf>,

    /// With --baseline, exit with 3 if anything got worse
    #[arg(long, requires = "baseline")]
    pub(crate) fail_on_regression: bool,

    /// Measure this project's locks against their targets, in about nine minutes
    #[arg(long, conflicts_with_all = ["inside", "outside", "against"])]
    pub(crate) targets: bool,

    /// With --targets, draw the same points as an earlier run
    #[arg(long, value_name = "N", requires = "targets")]
    pub(crate) seed: Option<u64>,

    /// Also chart the wins and losses of --targets, or of such a run that --from shows
    #[arg(long, value_name = "FILE", requires = "scored")]
    pub(crate) svg: Option<PathBuf>,
}

/// What one use of a flag lists.
#[derive(Clone)]
struct List<T>(Vec<T>);

impl Args {
    pub(crate) fn options(&self) -> Options {
        fn joined<T: Clone>(lists: &[List<T>]) -> Vec<T> {
            lists.iter().flat_map(|list| list.0.clone()).collect()
        }

        Options {
            locks: joined(&self.locks),
            workloads: joined(&self.workloads),
            threads: joined(&self.threads),
            duration: self.duration,
            rounds: self.rounds,
            inside: self.inside,
            outside: self.outside,
            placement: self.cpus.clone(),
            against: self.against.clone(),
            skip_check: self.skip_check,
        }
    }
}

/// Stray commas are harmless, but a list of nothing is probably a mistake.
fn names(text: &str) -> Result<List<String>, String> {
    let items = text
        .split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty());
    let items: Vec<String> = items.map(str::to_owned).collect();
    match items.is_empty() {
        true => Err("the list is empty".to_owned()),
        false => Ok(List(items)),
    }
}

fn numbers(text: &str) -> Result<List<usize>, String> {
    /// More than any system has CPUs.
    const LONGEST_RANGE: usize = 1 << 16;

    let mut numbers = Vec::new();
    for item in names(text)?.0 {
        let (first, last) = item.split_once('-').unwrap_or((&item, &item));
        match (first.trim().parse::<usize>(), last.trim().parse::<usize>()) {
            (Ok(first), Ok(last)) if first <= last && last - first < LONGEST_RANGE => {
                numbers.extend(first..=last)
            }
            _ => return Err(format!("'{item}' is not a number or a range such as 1-4")),
        }
    }
    Ok(List(numbers))
}

fn placement(text: &str) -> Result<Placement, String> {
    match text.trim().to_lowercase().as_str() {
        "compact" => Ok(Placement::Compact),
        "spread" => Ok(Placement::Spread),
        _ => match numbers(text) {
            Ok(List(cpus)) => Ok(Placement::Cpus(cpus)),
            Err(why) => Err(format!(
                "this is not spread, compact or a list of CPUs: {why}"
            )),
        },
    }
}
