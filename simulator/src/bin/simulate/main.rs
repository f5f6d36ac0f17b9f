//! The program behind `scripts/simulate`.

mod flags;

use clap::Parser;
use flags::{Flags, given_or};
use lock_simulator::load::Load;
use lock_simulator::output::{Panel, Table, chart};
use lock_simulator::runner::{self, Runner};
use lock_simulator::studies::sweep::Sweep;
use lock_simulator::studies::targets::Grid;
use lock_simulator::studies::{papers, targets};
use lock_simulator::time::Time;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::{fs, iter, thread};

fn print(table: &Table) -> Result<(), String> {
    match writeln!(io::stdout(), "{table}") {
        // The reader has seen enough, but the files are still wanted.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot print: {error}"))
        }
        _ => Ok(()),
    }
}

fn cannot_write(path: &Path) -> impl Fn(io::Error) -> String {
    move |error| format!("cannot write {}: {error}", path.display())
}

/// Finds out before a long run whether its results can be saved, and changes nothing.
fn check_writable(path: &Path) -> io::Result<()> {
    match fs::File::create_new(path) {
        Ok(_) => fs::remove_file(path),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            fs::File::options().append(true).open(path).map(drop)
        }
        Err(error) => Err(error),
    }
}

fn sweep(flags: &Flags, runner: &mut Runner) -> Result<Vec<Panel>, String> {
    let doublings = iter::successors(Some(2), |cores| Some(cores * 2));
    let fewer = doublings.take_while(|&cores| cores < flags.machine.cores);
    let mut sizes = Vec::new();
    for cores in given_or(&flags.cores(), fewer.chain([flags.machine.cores])) {
        sizes.extend(
            given_or(&flags.threads(), [cores])
                .iter()
                .map(|&threads| (cores, threads)),
        );
    }
    let mut panels = Vec::new();
    for hold in given_or(&flags.hold, [Time::nanos(200)]) {
        for outside in given_or(&flags.outside, [Time::micros(2)]) {
            for wake_up in given_or(&flags.wake_up, [flags.machine.costs.wake_up]) {
                let load = Load {
                    hold,
                    outside,
                    lines: flags.lines,
                    reads_per_million: flags.reads,
                    own_per_million: flags.own,
                };
                let machine = flags.machine.waking_in(wake_up);
                let sweep = Sweep::run(runner, &flags.locks(), &machine, &sizes, load)?;
                for &metric in &flags.show {
                    print(&sweep.table(metric))?;
                }
                panels.push(sweep.panel());
            }
        }
    }
    Ok(panels)
}

fn check_targets(flags: &Flags, runner: &mut Runner) -> Result<ExitCode, String> {
    let usual = if flags.quick {
        Grid::quick()
    } else {
        Grid::full()
    };
    let grid = Grid {
        cores: given_or(&flags.cores(), usual.cores),
        cores_across_nodes: given_or(&flags.cores(), usual.cores_across_nodes),
        holds: given_or(&flags.hold, usual.holds),
        outsides: given_or(&flags.outside, usual.outsides),
        wake_ups: given_or(&flags.wake_up, usual.wake_ups),
    };
    let verdict = targets::check(runner, &flags.locks(), &flags.machine, &grid)?;
    verdict
        .misses
        .iter()
        .filter(|_| flags.misses)
        .try_for_each(print)?;
    print(&verdict.summary)?;
    Ok(ExitCode::from(u8::from(verdict.misses.is_some())))
}

fn run(flags: &Flags) -> Result<ExitCode, String> {
    if flags.json.is_some() && flags.json == flags.svg {
        return Err("--json and --svg name the same file".into());
    }
    for path in [&flags.json, &flags.svg].into_iter().flatten() {
        check_writable(path).map_err(cannot_write(path))?;
    }
    let real_cores = thread::available_parallelism().map_or(1, usize::from);
    let mut runner = Runner::new(flags.jobs.unwrap_or(real_cores), flags.seed, flags.duration);

    let mut status = ExitCode::SUCCESS;
    if flags.targets {
        status = check_targets(flags, &mut runner)?;
    } else if flags.papers {
        papers::reproduce(&mut runner)?.iter().try_for_each(print)?;
    } else if let Some(measurements) = &flags.compare {
        measurements
            .compare(&mut runner)?
            .iter()
            .try_for_each(print)?;
    } else {
        let panels = sweep(flags, &mut runner)?;
        if let Some(path) = &flags.svg {
            fs::write(path, chart(&panels)).map_err(cannot_write(path))?;
        }
    }
    if let Some(path) = &flags.json {
        let json = serde_json::json!({ "format_version": 1, "simulated": runner.runs() });
        fs::write(path, format!("{json:#}\n")).map_err(cannot_write(path))?;
    }
    Ok(status)
}

fn main() -> ExitCode {
    let result = match std::env::args_os().nth(1) {
        Some(flag) if flag == runner::CHILD_FLAG => runner::serve().map(|()| ExitCode::SUCCESS),
        _ => run(&Flags::parse()),
    };
    result.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}
