//! The experiments of the papers behind the locks.

use super::sweep::{Metric, Sweep};
use super::targets::{SATURATED, SEEDS};
use crate::case::{Case, Outcome};
use crate::load::Load;
use crate::locks;
use crate::machine::Machine;
use crate::output::{Table, figure};
use crate::runner::{Run, Runner};
use crate::time::Time;
use std::iter::once;

/// The papers' loop takes the lock and releases it, and shares nothing else. The work stands for
/// the loop's own instructions.
const EMPTY_LOOP: Load = Load {
    lines: 0,
    ..Load::writing(Time::nanos(10), Time::nanos(10))
};

/// The fairlock paper does not say how long its lock was held, and that decides the outcome.
const HOLDS: [Time; 4] = [
    EMPTY_LOOP.hold,
    Time::nanos(100),
    Time::micros(1),
    Time::micros(5),
];

/// The fairlock paper's spinlock is Linux 2.4's, which reads until the lock looks free.
const SPINLOCK: &str = "model-ttas";
const FAIRLOCK: &str = "fairlock-spin";

/// Runs them all.
pub fn reproduce(runner: &mut Runner) -> Result<Vec<Table>, String> {
    let (numa_q, server) = (Machine::find("numa-q")?, Machine::find("server")?);
    let mut tables = vec![
        starvation(runner, &numa_q)?,
        throughput(runner, &numa_q)?,
        seating(runner, &numa_q, &server)?,
    ];
    tables.extend(flat_cost(runner, &server)?);
    Ok(tables)
}

/// A case that is long enough for some thousands of hand-offs between nodes.
fn case(lock: &str, machine: &Machine, cores: usize, load: Load) -> Result<Case, String> {
    let duration = machine.costs.remote_transfer * 10_000;
    Ok(Case {
        duration,
        ..Case::new(locks::find(lock)?, machine, cores, cores, load)
    })
}

/// Runs each of the locks called `names` with a thread for each of `cores`.
fn run_each<const N: usize>(
    runner: &mut Runner,
    names: [&str; N],
    machine: &Machine,
    cores: usize,
    load: Load,
) -> Result<[Run; N], String> {
    let cases: Result<Vec<_>, _> = names
        .into_iter()
        .map(|name| case(name, machine, cores, load))
        .collect();
    Ok(runner.run(cases?)?.try_into().expect("a run for each case"))
}

/// Tables 1 and 2 of the fairlock paper.
fn starvation(runner: &mut Runner, numa_q: &Machine) -> Result<Table, String> {
    /// For each number of threads, each quad's acquisitions under the spinlock and the fairlock.
    const PUBLISHED: [(usize, [[u64; 2]; 2]); 2] = [
        (
            4,
            [
                [780_297 + 801_152, 26_213 + 26_558],
                [310_915 + 316_622, 238_295 + 234_268],
            ],
        ),
        (8, [[1_293_874, 312_856], [539_797, 539_696]]),
    ];
    const PUBLISHED_MICROS: f64 = 10e6;

    let title = "The less served quad's share of the acquisitions, and throughput in M/s (numa-q):";
    let heads = HOLDS.map(|hold| format!("Simulated, {hold} in"));
    let mut table = Table::new(
        title,
        &["Threads", "Lock"],
        once("Paper".into()).chain(heads),
    );
    let cell = |[a, b]: [u64; 2], throughput| {
        format!(
            "{:.0}%, {}",
            100.0 * a.min(b) as f64 / (a + b) as f64,
            figure(throughput)
        )
    };
    for (threads, published) in PUBLISHED {
        let machine = Machine {
            cores_per_node: threads / 2,
            ..numa_q.clone()
        };
        let mut rows =
            published.map(|[a, b]| vec![cell([a, b], (a + b) as f64 / PUBLISHED_MICROS)]);
        for hold in HOLDS {
            let runs = run_each(
                runner,
                [SPINLOCK, FAIRLOCK],
                &machine,
                threads,
                Load { hold, ..EMPTY_LOOP },
            )?;
            for (row, Run { outcome, .. }) in rows.iter_mut().zip(runs) {
                let quads: [_; 2] = outcome.acquisitions.split_at(threads / 2).into();
                row.push(cell(
                    quads.map(|quad| quad.iter().sum()),
                    outcome.throughput,
                ));
            }
        }
        for (lock, row) in [SPINLOCK, FAIRLOCK].into_iter().zip(rows) {
            table.row(&[&format!("{0} + {0}", threads / 2), lock], row);
        }
    }
    Ok(table)
}

/// Figure 8 of the fairlock paper.
fn throughput(runner: &mut Runner, numa_q: &Machine) -> Result<Table, String> {
    let title = "Simulated throughput of fairlock-spin ÷ model-ttas, by threads (numa-q):";
    let heads = (1..=numa_q.cores).map(|threads| threads.to_string());
    let mut table = Table::new(title, &["Hold"], heads.chain(["Mean".into()]));
    for hold in HOLDS {
        let mut ratios = Vec::new();
        for threads in 1..=numa_q.cores {
            let runs = run_each(
                runner,
                [FAIRLOCK, SPINLOCK],
                numa_q,
                threads,
                Load { hold, ..EMPTY_LOOP },
            )?;
            ratios.push(runs[0].outcome.throughput / runs[1].outcome.throughput);
        }
        ratios.push(ratios.iter().sum::<f64>() / ratios.len() as f64);
        table.row(
            &[&hold.to_string()],
            ratios.iter().map(|ratio| format!("{ratio:.2}")),
        );
    }
    Ok(table)
}

/// Whether serving neighbours together saves remote transfers.
fn seating(runner: &mut Runner, numa_q: &Machine, server: &Machine) -> Result<Table, String> {
    let title =
        format!("Simulated seating, as fairlock-spin / ticket-spin, mean of {SEEDS} seeds:");
    let figures = [
        "Changes of node",
        "Remote transfers",
        "All transfers",
        "M/s",
    ];
    let mut table = Table::new(title, &["Machine", "Load"], figures);
    let quarters = Machine {
        cores: 32,
        cores_per_node: 8,
        ..server.clone()
    };
    for machine in [numa_q, &quarters, server] {
        let each = machine.cores_per_node;
        let name = format!("{}, {} × {each}", machine.name, machine.cores / each);
        // Threads stay away for some hand-offs, which shuffles a first-come queue.
        let away = machine.costs.remote_transfer * 20;
        let light = Load::writing(Time::nanos(200), away);
        for load in [light, Load { lines: 8, ..light }, SATURATED] {
            let mut means = Vec::new();
            for lock in [FAIRLOCK, "ticket-spin"] {
                let case = case(lock, machine, machine.cores, load)?;
                let runs = runner.run((0..SEEDS).map(|seed| Case {
                    seed,
                    ..case.clone()
                }))?;
                let mean = |of: fn(&Outcome) -> f64| {
                    figure(runs.iter().map(|run| of(&run.outcome)).sum::<f64>() / SEEDS as f64)
                };
                means.push([
                    mean(|it| it.node_changes),
                    mean(|it| it.remote_transfers),
                    mean(|it| it.transfers),
                    mean(|it| it.throughput),
                ]);
            }
            let pairs = means[0]
                .iter()
                .zip(&means[1])
                .map(|(ours, theirs)| format!("{ours} / {theirs}"));
            table.row(&[&name, &load.to_string()], pairs);
        }
    }
    Ok(table)
}

/// The claim of MCS and CLH: a hand-off costs the same however many wait.
fn flat_cost(runner: &mut Runner, server: &Machine) -> Result<[Table; 2], String> {
    let names = [
        "mcs-spin",
        "clh-spin",
        "ticket-spin",
        "model-ticket",
        "model-tas",
        "model-ttas",
    ];
    let locks: Result<Vec<_>, _> = names.into_iter().map(locks::find).collect();
    let sizes = [2, 4, 8, 16, 32, 64, 128].map(|cores| (cores, cores));
    let sweep = Sweep::run(runner, &locks?, server, &sizes, EMPTY_LOOP)?;
    Ok([Metric::Transfers, Metric::Throughput].map(|metric| sweep.table(metric)))
}
