//! The command line.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};

use crate::destination::Destination;
use crate::output::{self, Format};
use crate::plan::{Heat, Planner, Sweeps};
use crate::race::Race;
use crate::{Error, Harness, Options, Placement, Report, targets};

const FAULTY_LOCK: u8 = 1;
const BAD_REQUEST: u8 = 2;

/// Compares locks for throughput, fairness and waiting on pinned threads.
///
/// With no options, runs a selection from every family in under a minute. Exits
/// with 1 if a lock fails or stalls, and with 2 if the request is invalid.
#[derive(Parser)]
#[command(version)]
struct Args {
    /// List the locks and workloads, and measure nothing
    #[arg(long)]
    list: bool,

    /// Locks to compare, or "all"
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    locks: Vec<String>,

    /// Workloads to run, or "all"; NAME:POINT picks one point of a sweep
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    workloads: Vec<String>,

    /// Thread counts [default: set by each workload]
    #[arg(long, value_name = "1,2,8", value_delimiter = ',', value_parser = count)]
    threads: Vec<usize>,

    /// Length of one round [default: 50ms]
    #[arg(long, value_name = "TIME", value_parser = time)]
    duration: Option<Duration>,

    /// Interleaved rounds for each lock [default: 5]
    #[arg(long, value_name = "N", value_parser = count)]
    rounds: Option<usize>,

    /// Work while holding the lock, such as 200ns [default: set by each workload]
    #[arg(long, value_name = "TIME", value_parser = time)]
    inside: Option<Duration>,

    /// Work between acquisitions [default: set by each workload]
    #[arg(long, value_name = "TIME", value_parser = time)]
    outside: Option<Duration>,

    /// Where threads are pinned: "spread", "compact", or a list such as 0,2,4-7
    #[arg(long, value_name = "CPUS", value_parser = placement, default_value = "spread")]
    cpus: Placement,

    /// How results are written to standard output
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    format: Format,

    /// Also write a self-contained report with charts
    #[arg(long, value_name = "FILE", conflicts_with_all = ["list", "targets"])]
    html: Option<PathBuf>,

    /// Measure this project's locks against their targets, in 9 rounds of 150ms
    #[arg(long, conflicts_with_all = ["list", "inside", "outside"])]
    targets: bool,

    /// With --targets, also chart the headline ratios
    #[arg(long, value_name = "FILE", requires = "targets", conflicts_with_all = ["list", "html"])]
    svg: Option<PathBuf>,
}

impl Args {
    fn options(&self) -> Options {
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

pub(crate) fn main(harness: &Harness, args: Vec<OsString>) -> ExitCode {
    let args = match Args::try_parse_from(args) {
        Ok(args) => args,
        Err(message) => {
            // There is nowhere left to report a failure to print.
            let _ = message.print();
            return ExitCode::from(if message.use_stderr() { BAD_REQUEST } else { 0 });
        }
    };
    execute(harness, &args).unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error}");
        ExitCode::from(BAD_REQUEST)
    })
}

fn execute(harness: &Harness, args: &Args) -> Result<ExitCode, Error> {
    let options = args.options();
    let planner = Planner::new(harness, &options)?;
    if args.list {
        print(&output::list(harness, args.format))?;
        return Ok(ExitCode::SUCCESS);
    }
    let report = match args.targets {
        true => score(&planner, args)?,
        false => compare(&planner, args)?,
    };
    Ok(ExitCode::from(if report.has_faults() {
        FAULTY_LOCK
    } else {
        0
    }))
}

fn compare(planner: &Planner<'_>, args: &Args) -> Result<Report, Error> {
    let html = args.html.as_deref().map(Destination::new).transpose()?;
    // A chart needs the whole of a sweep.
    let sweeps = if html.is_some() {
        Sweeps::Whole
    } else {
        Sweeps::Headlines
    };

    let (report, ran) = race(planner, &planner.comparison(sweeps));
    let printed = print(&output::report(&report, args.format));
    ran?;
    html.map_or(Ok(()), |file| file.write(&output::html(&report)))?;
    printed.map(|()| report)
}

fn score(planner: &Planner<'_>, args: &Args) -> Result<Report, Error> {
    let svg = args.svg.as_deref().map(Destination::new).transpose()?;
    let chosen = targets::select(planner)?;
    if svg.is_some() && !chosen.iter().any(|target| target.headline) {
        return Err(Error::new(
            "--svg has nothing to draw: no chosen target is a headline",
        ));
    }

    let (report, ran) = race(planner, &targets::heats(planner, &chosen)?);
    let scores = targets::score(chosen, planner.harness, &report);
    let printed = print(&output::scores(&report, &scores, args.format));
    ran?;
    svg.map_or(Ok(()), |file| {
        file.write(&output::headlines(&report, &scores))
    })?;
    printed.map(|()| report)
}

/// Returns what was measured even if the run was cut short.
fn race(planner: &Planner<'_>, heats: &[Heat<'_>]) -> (Report, Result<(), Error>) {
    let progress = progress_bar();
    let mut race = Race::new(planner, &progress);
    let ran = race.run(heats);
    progress.finish_and_clear();
    (race.finish(), ran)
}

/// A bar on standard error, if that is a terminal. It has no thread of its own
/// and is drawn only between rounds.
fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>4}  {wide_msg}");
    ProgressBar::new(0).with_style(style.expect("the template is valid"))
}

fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        // A reader that closes the pipe has seen all it wants.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write the results: {error}")))
        }
        _ => Ok(()),
    }
}
