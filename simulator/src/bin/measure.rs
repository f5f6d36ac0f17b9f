//! Measures two real cores, for the simulator to imitate and to be compared with.

use clap::Parser;
use std::process::ExitCode;

/// Prints this machine's costs, as a file for `scripts/simulate --machine`.
#[derive(Parser)]
struct Flags {
    /// Measure every lock too, for `scripts/simulate --compare`. It takes under a minute
    #[arg(long)]
    locks: bool,
}

#[cfg(all(target_os = "linux", not(lock_simulator)))]
fn measure(flags: Flags) -> Result<String, Box<dyn std::error::Error>> {
    use lock_simulator::measure;

    Ok(match flags.locks {
        true => serde_json::to_string_pretty(&measure::locks()?)?,
        false => serde_json::to_string_pretty(&measure::machine()?)?,
    })
}

#[cfg(not(all(target_os = "linux", not(lock_simulator))))]
fn measure(_: Flags) -> Result<String, &'static str> {
    Err("measuring needs Linux, and a build without `--cfg lock_simulator`")
}

fn main() -> ExitCode {
    match measure(Flags::parse()) {
        Ok(json) => {
            println!("{json}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
