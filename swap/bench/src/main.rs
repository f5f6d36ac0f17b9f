//! One round of one load. `scripts/try-stand-ins` builds this with and without the patch, and
//! compares the two.

mod applications;
#[cfg(feature = "throughput")]
mod throughput;

use std::any::type_name;
use std::env;
use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;

const USAGE: &str = "usage: stand-in-bench LOAD THREADS SECONDS, or stand-in-bench locks";

type Result<T = ()> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

struct Run {
    /// In an application, the threads that do the batch work.
    threads: usize,
    length: Duration,
}

impl Run {
    fn parse(threads: &str, seconds: &str) -> Result<Self> {
        let count = threads.parse().ok().filter(|it| *it > 0);
        let length = (seconds.parse().ok())
            .and_then(|it| Duration::try_from_secs_f64(it).ok())
            .filter(|it| !it.is_zero());
        Ok(Self {
            threads: count.ok_or(format!("THREADS is a positive count, not `{threads}`"))?,
            length: length.ok_or(format!("SECONDS is a positive number, not `{seconds}`"))?,
        })
    }
}

/// Prints an application's report as JSON, or another load's operations per second.
fn measure(load: &str, run: &Run) -> Result {
    let parts: Vec<_> = load.split(':').collect();
    if let Some(report) = applications::run(&parts, run)? {
        println!("{report}");
        return Ok(());
    }
    #[cfg(feature = "throughput")]
    if let Some(rate) = throughput::run(&parts, run)? {
        println!("{rate}");
        return Ok(());
    }
    Err(format!("this build has no load named `{load}`").into())
}

/// Prints the type behind each version's mutex, which tells a stand-in from the real crate.
fn print_locks() {
    println!("{}", type_name::<parking_lot_012::RawMutex>());
    println!("{}", type_name::<parking_lot::RawMutex>());
}

fn obey(arguments: &[String]) -> Result {
    match arguments {
        [command] if command == "locks" => print_locks(),
        [load, threads, seconds] => measure(load, &Run::parse(threads, seconds)?)?,
        _ => return Err(USAGE.into()),
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments = env::args_os().skip(1);
    let arguments: Vec<_> = arguments.map(|it| it.to_string_lossy().into()).collect();
    match obey(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
