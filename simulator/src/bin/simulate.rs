//! The program behind `scripts/simulate`.

use clap::Parser;
use lock_simulator::load::Load;
use lock_simulator::locks::{self, Entry};
use lock_simulator::machine::{MOST_CORES, Machine};
use lock_simulator::runner::{self, Runner};
use lock_simulator::studies::sweep::{Metric, Sweep};
use lock_simulator::time::Time;
use std::process::ExitCode;

/// Runs the shipped locks on a simulated machine.
#[derive(Parser)]
#[command(name = "scripts/simulate", bin_name = "scripts/simulate")]
struct Flags {
    /// Locks or groups of locks [default: all]
    #[arg(long, value_delimiter = ',', value_parser = locks::select)]
    locks: Vec<Vec<&'static Entry>>,
    /// A built-in machine or a JSON file
    #[arg(long, default_value = "server", value_parser = Machine::find)]
    machine: Machine,
    /// Numbers of cores
    #[arg(long, value_delimiter = ',', default_value = "2,4,8,16,32,64", value_parser = count::<MOST_CORES>)]
    cores: Vec<usize>,
    /// Numbers of threads [default: one for each core]
    #[arg(long, value_delimiter = ',', value_parser = count::<1024>)]
    threads: Vec<usize>,
    /// Mean work with the lock held
    #[arg(long, value_delimiter = ',', default_value = "200ns")]
    hold: Vec<Time>,
    /// Mean work between visits
    #[arg(long, value_delimiter = ',', default_value = "2us")]
    outside: Vec<Time>,
    /// Percentage of visits that only read
    #[arg(long, default_value = "0")]
    reads: f64,
    /// Time that a wake-up takes [default: the machine's]
    #[arg(long, value_delimiter = ',')]
    wake_up: Vec<Time>,
    /// What to tabulate
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "throughput,longest,fairness,cpu,transfers"
    )]
    show: Vec<Metric>,
    /// Simulated time to measure [default: enough for the load]
    #[arg(long)]
    duration: Option<Time>,
    /// Seed of the random lengths of work
    #[arg(long, default_value = "1")]
    seed: u64,
}

fn count<const MOST: usize>(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|count| (1..=MOST).contains(count));
    count.ok_or_else(|| format!("expected a number from 1 to {MOST}"))
}

fn run(mut flags: Flags) -> Result<(), String> {
    let mut runner = Runner::new(2, flags.seed, flags.duration);
    let mut locks = flags.locks.concat();
    if locks.is_empty() {
        locks.extend(locks::ALL);
    }
    if flags.wake_up.is_empty() {
        flags.wake_up.push(flags.machine.costs.wake_up);
    }
    let mut sizes = Vec::new();
    for &cores in &flags.cores {
        sizes.extend(flags.threads.iter().map(|&threads| (cores, threads)));
        sizes.extend(flags.threads.is_empty().then_some((cores, cores)));
    }
    for &hold in &flags.hold {
        for &outside in &flags.outside {
            for &wake_up in &flags.wake_up {
                let load = Load {
                    hold,
                    outside,
                    reads_per_million: (flags.reads * 1e4) as u32,
                };
                let machine = flags.machine.waking_in(wake_up);
                let sweep = Sweep::run(&mut runner, &locks, &machine, &sizes, load)?;
                for &metric in &flags.show {
                    println!("{}", sweep.table(metric));
                }
            }
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let result = match std::env::args_os().nth(1) {
        Some(flag) if flag == runner::CHILD_FLAG => runner::serve(),
        _ => run(Flags::parse()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
