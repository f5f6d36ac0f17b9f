//! Carrying out a command line.

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};

use crate::error::Error;
use crate::judge;
use crate::judge::report::Report;
use crate::output::{self, Destination};
use crate::request::flags::Args;
use crate::request::plan::{Heat, Planner, Sweeps};
use crate::request::registry::Registry;
use crate::request::targets;
use crate::run::Race;

const FAULTY_LOCK: u8 = 1;
const BAD_REQUEST: u8 = 2;

pub(crate) fn main(registry: &Registry, args: Vec<OsString>) -> ExitCode {
    let args = match Args::try_parse_from(args) {
        Ok(args) => args,
        Err(message) => {
            // There is nowhere left to report a failure to print.
            let _ = message.print();
            return ExitCode::from(if message.use_stderr() { BAD_REQUEST } else { 0 });
        }
    };
    execute(registry, &args).unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error}");
        ExitCode::from(BAD_REQUEST)
    })
}

fn execute(registry: &Registry, args: &Args) -> Result<ExitCode, Error> {
    let options = args.options();
    let planner = Planner::new(registry, &options)?;
    if args.list {
        print(&output::list(registry, args.format))?;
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
    let scores = judge::targets::score(chosen, &planner.registry.locks, &report);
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
