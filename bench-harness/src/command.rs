//! Carrying out a command line.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{SystemTime, UNIX_EPOCH};

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};

use crate::error::Error;
use crate::interrupt::Interrupt;
use crate::judge::changes::Changes;
use crate::judge::report::Report;
use crate::output::{self, Destination};
use crate::request::flags::{Args, Format};
use crate::request::plan::{Control, Plan, Planner, Sweeps};
use crate::request::registry::Registry;
use crate::request::{saved, targets};
use crate::run::Run;

const FAULTY_LOCK: u8 = 1;
const BAD_REQUEST: u8 = 2;
const REGRESSION: u8 = 3;
/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

const NOTHING_TO_DRAW: &str =
    "--svg has nothing to draw: no target of this run is a measured ratio";

pub(crate) fn main(registry: &Registry, words: Vec<OsString>) -> ExitCode {
    let args = match Args::try_parse_from(&words) {
        Ok(args) => args,
        Err(message) => {
            // There is nowhere left to report a failure to print.
            let _ = message.print();
            return ExitCode::from(if message.use_stderr() { BAD_REQUEST } else { 0 });
        }
    };
    ExitCode::from(execute(registry, &args, &words).unwrap_or_else(|error| {
        tell(&format!("error: {error}\n"));
        BAD_REQUEST
    }))
}

/// How a measurement came to an end.
enum Ending {
    Complete,
    Interrupted,
    Broken(Error),
}

fn execute(registry: &Registry, args: &Args, words: &[OsString]) -> Result<u8, Error> {
    let options = args.options();
    if args.list {
        Planner::new(registry, &options)?;
        return print(&output::list(registry, args.format)).map(|()| 0);
    }
    let files = Files::new(args)?;
    let baseline = args.baseline.as_deref().map(saved::read).transpose()?;
    let (report, ending) = match &args.from {
        Some(path) => (reopen(path, args)?, Ending::Complete),
        None => {
            let (mut report, ending) =
                measure(&Planner::new(registry, &options)?, args, baseline.as_ref())?;
            report.command = command_line(words);
            (report, ending)
        }
    };

    let changes = baseline.map(|baseline| Changes::between(&baseline, &report));
    let printed = print(&output::report(&report, changes.as_ref(), args.format));
    if let (Some(changes), Format::Csv | Format::Json) = (&changes, args.format) {
        tell(&output::changes(changes));
    }
    files.write(&report, changes.as_ref(), &ending)?;
    printed?;

    match (ending, changes.filter(|_| args.fail_on_regression)) {
        (Ending::Broken(error), _) => Err(error),
        (Ending::Interrupted, _) => Ok(INTERRUPTED),
        _ if report.has_faults() => Ok(FAULTY_LOCK),
        (_, Some(changes)) if changes.has_regression() => Ok(REGRESSION),
        (_, Some(changes)) if changes.compared == 0 => Err(Error::new(
            "the baseline has no lock and case in common with this run",
        )),
        _ => Ok(0),
    }
}

fn reopen(path: &Path, args: &Args) -> Result<Report, Error> {
    let mut report = saved::read(path)?;
    if (args.targets || args.svg.is_some()) && report.targets.is_empty() {
        return Err(Error::new(format!(
            "'{}' is not a run of --targets",
            path.display()
        )));
    }
    if let Some(lock) = &args.against {
        if !report.targets.is_empty() {
            return Err(Error::new(
                "--against cannot change the peers of a run of --targets",
            ));
        }
        saved::set_against(&mut report, lock)?;
    }
    Ok(report)
}

fn measure(
    planner: &Planner<'_>,
    args: &Args,
    baseline: Option<&Report>,
) -> Result<(Report, Ending), Error> {
    if !args.targets {
        // A page has room for the whole of a sweep.
        let sweeps = if args.html.is_some() {
            Sweeps::Whole
        } else {
            Sweeps::Headlines
        };
        let control = match (&args.json, &args.baseline, args.format) {
            (None, None, Format::Table | Format::Markdown | Format::Csv) => Control::IfAlone,
            _ => Control::IfMissing,
        };
        return Ok(run(
            planner,
            &planner.comparison(sweeps, control)?,
            baseline,
        ));
    }

    let seed = args.seed.or(baseline.and_then(|baseline| baseline.seed));
    let seed = seed.unwrap_or_else(fresh_seed);
    let chosen = targets::select(planner, seed)?;
    if args.svg.is_some() && !chosen.iter().any(|target| target.is_ratio()) {
        return Err(Error::new(NOTHING_TO_DRAW));
    }
    let plan = Plan {
        heats: targets::heats(planner, &chosen)?,
        notes: Vec::new(),
    };
    let (mut report, ending) = run(planner, &plan, baseline);
    let scores = chosen
        .iter()
        .filter_map(|target| target.score(&planner.registry.locks, &report.cases));
    (report.targets, report.seed) = (scores.collect(), Some(seed));
    Ok((report, ending))
}

fn run(planner: &Planner<'_>, plan: &Plan<'_>, baseline: Option<&Report>) -> (Report, Ending) {
    let (progress, interrupt) = (progress_bar(), Interrupt::catch());
    let (report, ran) = Run::new(planner, &progress, interrupt.flag())
        .beside(baseline)
        .through(plan);
    progress.finish_and_clear();
    let ending = match ran {
        Err(error) => Ending::Broken(error),
        Ok(()) if interrupt.flag().load(Relaxed) => Ending::Interrupted,
        Ok(()) => Ending::Complete,
    };
    (report, ending)
}

/// Short enough to type.
fn fresh_seed() -> u64 {
    let since = SystemTime::now().duration_since(UNIX_EPOCH);
    since.unwrap_or_default().subsec_micros().into()
}

/// The program's directory says something about the user, and nothing about the run.
fn command_line(words: &[OsString]) -> Vec<String> {
    let program = words
        .iter()
        .take(1)
        .map(|path| Path::new(path).file_name().unwrap_or(path));
    let words = program.chain(words.iter().skip(1).map(OsString::as_os_str));
    words
        .map(|word| word.to_string_lossy().into_owned())
        .collect()
}

/// The files that the flags ask for.
struct Files<'a> {
    json: Option<Destination<'a>>,
    html: Option<Destination<'a>>,
    svg: Option<Destination<'a>>,
}

impl<'a> Files<'a> {
    fn new(args: &'a Args) -> Result<Self, Error> {
        // A saved run may replace the one that it was compared with, but a page
        // or a chart may replace nothing that the run uses.
        let place = |path: &PathBuf| path.canonicalize().or_else(|_| path::absolute(path)).ok();
        let paths = [
            &args.html,
            &args.svg,
            &args.json,
            &args.from,
            &args.baseline,
        ];
        for (index, path) in paths.iter().enumerate().take(2) {
            let mut others = paths[index + 1..].iter().copied().flatten();
            if let Some(path) = path
                .as_ref()
                .filter(|path| others.any(|other| place(other) == place(path)))
            {
                return Err(Error::new(format!(
                    "'{}' is named for two different files",
                    path.display()
                )));
            }
        }
        let open = |path: &'a Option<PathBuf>| path.as_deref().map(Destination::new).transpose();
        Ok(Self {
            json: open(&args.json)?,
            html: open(&args.html)?,
            svg: open(&args.svg)?,
        })
    }

    /// Writes every file that can be written. Part of a run replaces no earlier file.
    fn write(
        &self,
        report: &Report,
        changes: Option<&Changes>,
        ending: &Ending,
    ) -> Result<(), Error> {
        let write =
            |file: &Option<Destination<'_>>, contents: &dyn Fn() -> Option<String>| match file {
                None => Ok(()),
                Some(file) if !matches!(ending, Ending::Complete) && file.path().exists() => {
                    tell(&format!(
                        "'{}' is left as it was, since the run was cut short.\n",
                        file.path().display()
                    ));
                    Ok(())
                }
                Some(file) => file.write(&contents().ok_or_else(|| Error::new(NOTHING_TO_DRAW))?),
            };
        let json = write(&self.json, &|| {
            Some(output::report(report, changes, Format::Json))
        });
        let html = write(&self.html, &|| Some(output::page(report, changes)));
        json.and(html)
            .and(write(&self.svg, &|| output::ratios(report)))
    }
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

fn tell(text: &str) {
    // There is nowhere left to report a failure to print.
    let _ = io::stderr().write_all(text.as_bytes());
}
