//! The command line.

use clap::{ArgGroup, Parser};
use lock_simulator::load::MILLION;
use lock_simulator::locks::{self, Entry};
use lock_simulator::machine::{MOST_CORES, Machine};
use lock_simulator::studies::comparison::Measurements;
use lock_simulator::studies::sweep::Metric;
use lock_simulator::time::Time;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Runs the shipped locks on a simulated machine.
///
/// Lists are separated by commas, and every combination is run. See docs/simulator.md.
#[derive(Parser)]
#[command(
    name = "scripts/simulate",
    bin_name = "scripts/simulate",
    allow_negative_numbers = true
)]
#[command(group = ArgGroup::new("study").conflicts_with_all(["threads", "reads", "own", "lines", "show", "svg"]))]
#[command(group = ArgGroup::new("grid").multiple(true).conflicts_with_all(["papers", "compare"]))]
pub(crate) struct Flags {
    /// Locks, or the groups fair, spin, all-bounded, all-biased and models [default: all]
    #[arg(long, group = "grid", value_delimiter = ',', value_parser = locks::select)]
    locks: Vec<Vec<&'static Entry>>,
    /// One of server, vm, numa-q and xeon, or a JSON file
    #[arg(long, group = "grid", default_value = "server", value_parser = Machine::find)]
    pub(crate) machine: Machine,
    /// Numbers of cores up to 128, or ranges such as 2-4 [default: 2, 4 and so on, up to the machine's]
    #[arg(long, group = "grid", value_delimiter = ',', value_parser = counts::<MOST_CORES>)]
    cores: Vec<RangeInclusive<usize>>,
    /// Numbers of threads, or ranges [default: one for each core]
    #[arg(long, value_delimiter = ',', value_parser = counts::<1024>)]
    threads: Vec<RangeInclusive<usize>>,
    /// Mean work with the lock held [default: 200ns]
    #[arg(long, group = "grid", value_delimiter = ',', value_name = "TIME")]
    pub(crate) hold: Vec<Time>,
    /// Mean work between visits [default: 2us]
    #[arg(long, group = "grid", value_delimiter = ',', value_name = "TIME")]
    pub(crate) outside: Vec<Time>,
    /// How long a wake-up takes [default: the machine's]
    #[arg(long, group = "grid", value_delimiter = ',', value_name = "TIME")]
    pub(crate) wake_up: Vec<Time>,
    /// Share of visits that only read
    #[arg(long, default_value = "0", value_name = "PERCENT", value_parser = share)]
    pub(crate) reads: u32,
    /// Give each thread a lock, and send this share of its visits there
    #[arg(long, value_name = "PERCENT", value_parser = share)]
    pub(crate) own: Option<u32>,
    /// Cache lines of data that a lock guards
    #[arg(long, default_value = "1", value_parser = count::<0, 64>)]
    pub(crate) lines: usize,
    /// What to tabulate
    #[arg(
        long,
        ignore_case = true,
        value_delimiter = ',',
        default_value = "throughput,longest,fairness,cpu,transfers"
    )]
    pub(crate) show: Vec<Metric>,

    /// Check the speed targets, and exit with 1 on a miss. --locks chooses among them, and --cores,
    /// --hold, --outside and --wake-up replace their points
    #[arg(long, group = "study")]
    pub(crate) targets: bool,
    /// Check the targets at a few points only
    #[arg(long, requires = "targets", conflicts_with_all = ["papers", "compare"])]
    pub(crate) quick: bool,
    /// List every point at which a target is missed
    #[arg(long, requires = "targets", conflicts_with_all = ["papers", "compare"])]
    pub(crate) misses: bool,
    /// Repeat the experiments of the fairlock, MCS and CLH papers
    #[arg(long, group = "study")]
    pub(crate) papers: bool,
    /// Simulate what `measure --locks` wrote to this file, and show the errors
    #[arg(long, group = "study", value_name = "FILE", value_parser = Measurements::read)]
    pub(crate) compare: Option<Measurements>,

    /// Simulated time to measure in each case [default: enough for the load]
    #[arg(long, value_name = "TIME", value_parser = some_time)]
    pub(crate) duration: Option<Time>,
    /// Seed of all that is random
    #[arg(long, default_value = "1")]
    pub(crate) seed: u64,
    /// Cases to run at once [default: one for each real core]
    #[arg(long, value_parser = count::<1, 1024>)]
    pub(crate) jobs: Option<usize>,
    /// Write every case and its outcome to this file
    #[arg(long, value_name = "FILE")]
    pub(crate) json: Option<PathBuf>,
    /// Draw throughput against threads in this file
    #[arg(long, value_name = "FILE")]
    pub(crate) svg: Option<PathBuf>,
}

impl Flags {
    /// The chosen locks, each once.
    pub(crate) fn locks(&self) -> Vec<&'static Entry> {
        let mut chosen = given_or(&self.locks.concat(), locks::ALL);
        let mut seen = std::collections::HashSet::new();
        chosen.retain(|lock| seen.insert(lock.name));
        chosen
    }

    /// The numbers of cores that were given.
    pub(crate) fn cores(&self) -> Vec<usize> {
        self.cores.iter().cloned().flatten().collect()
    }

    /// The numbers of threads that were given.
    pub(crate) fn threads(&self) -> Vec<usize> {
        self.threads.iter().cloned().flatten().collect()
    }
}

/// The values of a flag, or `default` if it was not given.
pub(crate) fn given_or<T: Clone>(given: &[T], default: impl IntoIterator<Item = T>) -> Vec<T> {
    match given {
        [] => default.into_iter().collect(),
        _ => given.to_vec(),
    }
}

fn count<const LEAST: usize, const MOST: usize>(text: &str) -> Result<usize, String> {
    let count = text
        .trim()
        .parse()
        .ok()
        .filter(|count| (LEAST..=MOST).contains(count));
    count.ok_or_else(|| format!("expected a number from {LEAST} to {MOST}"))
}

/// A number, or a range such as `2-4`.
fn counts<const MOST: usize>(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match count::<1, MOST>(first)?..=count::<1, MOST>(last)? {
        range if range.is_empty() => Err("expected the smaller number first".into()),
        range => Ok(range),
    }
}

fn some_time(text: &str) -> Result<Time, String> {
    match text.parse()? {
        Time::ZERO => Err("expected more than zero".into()),
        time => Ok(time),
    }
}

/// A percentage, in millionths.
fn share(text: &str) -> Result<u32, &'static str> {
    match text.trim_end_matches('%').parse::<f64>() {
        Ok(percent @ 0.0..=100.0) => Ok((percent * f64::from(MILLION / 100)).round() as u32),
        _ => Err("expected a percentage from 0 to 100"),
    }
}
