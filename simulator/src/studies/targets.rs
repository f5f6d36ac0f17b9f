//! The speed targets for many cores, each judged at its worst point.

use crate::case::Case;
use crate::load::Load;
use crate::locks::{self, Entry};
use crate::machine::Machine;
use crate::output::Table;
use crate::runner::{Run, Runner};
use crate::time::Time;

#[derive(Clone, Copy)]
enum Against {
    /// Another lock at the same point.
    Lock(&'static str),
    /// The same lock on one core. The ratio is taken on `SCALED_TO` cores only.
    OneCore,
    /// Another lock under the load `SATURATED`, with the cores split evenly among each number of
    /// `NODES`.
    AcrossNodes(&'static str),
}

const SCALED_TO: usize = 64;

/// Every thread is always waiting, and the data is dearer to move than the lock.
pub(super) const SATURATED: Load = Load {
    lines: 8,
    ..Load::writing(Time::nanos(200), Time::nanos(20))
};
/// A saturated first-come queue keeps the order that it starts in, so one run says little.
pub(super) const SEEDS: u64 = 16;
const NODES: [usize; 2] = [2, 4];
/// The paper's quads. Smaller nodes have few neighbours to serve together.
const SMALLEST_NODE: usize = 4;

struct Target {
    lock: &'static str,
    against: Against,
    percent_reads: u32,
    least: f64,
}

const fn mutex(lock: &'static str, against: &'static str, least: f64) -> Target {
    Target {
        lock,
        against: Against::Lock(against),
        percent_reads: 0,
        least,
    }
}

const fn across_nodes(lock: &'static str, against: &'static str, least: f64) -> Target {
    Target {
        against: Against::AcrossNodes(against),
        ..mutex(lock, against, least)
    }
}

const TARGETS: &[Target] = &[
    mutex("fairlock", "fairlock-spin", 0.8),
    mutex("ticket", "ticket-spin", 0.8),
    mutex("mcs", "mcs-spin", 0.8),
    mutex("clh", "clh-spin", 0.8),
    mutex("fairlock-spin", "mcs-spin", 0.5),
    mutex("ticket-spin", "mcs-spin", 0.5),
    across_nodes("fairlock", "ticket", 1.25),
    across_nodes("fairlock", "mcs", 1.25),
    across_nodes("fairlock-spin", "ticket-spin", 1.25),
    across_nodes("fairlock-spin", "mcs-spin", 1.25),
    mutex("bounded", "model-barging", 0.85),
    Target {
        lock: "read-biased",
        against: Against::OneCore,
        percent_reads: 100,
        least: 50.0,
    },
    Target {
        lock: "read-biased",
        against: Against::Lock("model-rwlock"),
        percent_reads: 95,
        least: 0.8,
    },
];

/// The points at which targets are checked: every combination of these.
#[derive(Debug)]
pub struct Grid {
    /// Numbers of cores, with a thread for each.
    pub cores: Vec<usize>,
    /// The numbers of cores for the targets across nodes, which have a load of their own.
    pub cores_across_nodes: Vec<usize>,
    /// Work with the lock held.
    pub holds: Vec<Time>,
    /// Work between visits.
    pub outsides: Vec<Time>,
    /// Wake-up times.
    pub wake_ups: Vec<Time>,
}

impl Grid {
    /// The whole range that the targets cover.
    pub fn full() -> Self {
        Self {
            cores: vec![2, 4, 8, 16, 32, 64],
            cores_across_nodes: vec![8, 16, 32, 64],
            holds: [20, 200, 1000, 5000, 30_000].map(Time::nanos).into(),
            outsides: [20, 1000, 10_000].map(Time::nanos).into(),
            wake_ups: [8, 25].map(Time::micros).into(),
        }
    }

    /// A sample of it, with the slower wake-up.
    pub fn quick() -> Self {
        Self {
            cores: vec![2, 8, 64],
            cores_across_nodes: vec![32],
            holds: [20, 1000, 30_000].map(Time::nanos).into(),
            outsides: vec![Time::micros(1)],
            wake_ups: vec![Time::micros(25)],
        }
    }
}

impl Target {
    fn seeds(&self) -> usize {
        match self.against {
            Against::AcrossNodes(_) => SEEDS as usize,
            _ => 1,
        }
    }

    /// For each point and seed, the case of our lock and then the one that it is held against.
    fn cases(&self, machine: &Machine, grid: &Grid) -> Result<Vec<Case>, String> {
        let lock = locks::find(self.lock)?;
        let (other, sizes): (_, Vec<_>) = match self.against {
            Against::Lock(name) => (
                locks::find(name)?,
                grid.cores.iter().map(|&n| (n, n)).collect(),
            ),
            Against::OneCore => (lock, vec![(SCALED_TO, 1)]),
            Against::AcrossNodes(name) => {
                return Ok(cases_across_nodes(
                    [lock, locks::find(name)?],
                    machine,
                    grid,
                ));
            }
        };
        let mut cases = Vec::new();
        for &wake_up in &grid.wake_ups {
            let machine = machine.waking_in(wake_up);
            for &hold in &grid.holds {
                for &outside in &grid.outsides {
                    let load = Load::writing(hold, outside).reading(self.percent_reads);
                    for &(ours, theirs) in &sizes {
                        cases.push(Case::new(lock, &machine, ours, ours, load));
                        cases.push(Case::new(other, &machine, theirs, theirs, load));
                    }
                }
            }
        }
        Ok(cases)
    }
}

fn cases_across_nodes(locks: [&Entry; 2], machine: &Machine, grid: &Grid) -> Vec<Case> {
    let mut cases = Vec::new();
    // A machine whose nodes are no further apart than its cores has nothing to gain.
    if machine.costs.remote_transfer == machine.costs.transfer {
        return cases;
    }
    for &wake_up in &grid.wake_ups {
        for &cores in &grid.cores_across_nodes {
            for nodes in NODES.into_iter().filter(|it| it * SMALLEST_NODE <= cores) {
                let machine = Machine {
                    cores_per_node: cores.div_ceil(nodes),
                    ..machine.waking_in(wake_up)
                };
                for seed in 0..SEEDS {
                    cases.extend(locks.map(|lock| Case {
                        seed,
                        // Some twenty rounds.
                        duration: machine.costs.remote_transfer * 160 * cores as u64,
                        ..Case::new(lock, &machine, cores, cores, SATURATED)
                    }));
                }
            }
        }
    }
    cases
}

/// A lock that stalls misses its target, even if the other stalls too.
fn ratio(pairs: &[[Run; 2]]) -> f64 {
    let total = |side: usize| {
        pairs
            .iter()
            .map(|pair| pair[side].outcome.throughput)
            .sum::<f64>()
    };
    match total(0) {
        0.0 => 0.0,
        ours => ours / total(1),
    }
}

/// How the targets fared.
#[derive(Debug)]
pub struct Verdict {
    /// A row for each target.
    pub summary: Table,
    /// A row for each point at which one was missed, unless there is none.
    pub misses: Option<Table>,
}

/// Checks the targets of the `chosen` locks.
pub fn check(
    runner: &mut Runner,
    chosen: &[&Entry],
    machine: &Machine,
    grid: &Grid,
) -> Result<Verdict, String> {
    let is_chosen = |target: &&Target| chosen.iter().any(|lock| lock.name == target.lock);
    let targets: Vec<_> = TARGETS.iter().filter(is_chosen).collect();
    if targets.is_empty() {
        return Err("none of the chosen locks has a simulated target".into());
    }
    let title = format!(
        "Simulated targets ({}), as ratios of throughput:",
        machine.name
    );
    let labels = ["Lock", "Against", "Worst point"];
    let mut summary = Table::new(title, &labels, ["Worst", "Target", "Median", "Points met"]);
    let mut misses = None;
    for target in targets {
        let runs = runner.run(target.cases(machine, grid)?)?;
        let mut points: Vec<_> = (runs.as_chunks().0.chunks(target.seeds()))
            .map(|pairs| (ratio(pairs), &pairs[0][0].case))
            .collect();
        if points.is_empty() {
            continue;
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let missed = points.partition_point(|point| point.0 < target.least);

        let against = match target.against {
            Against::Lock(name) | Against::AcrossNodes(name) => name,
            Against::OneCore => "one core",
        };
        let place = |case: &Case| {
            let wake_up = case.machine.costs.wake_up;
            let (cores, each) = (case.cores, case.machine.cores_per_node);
            let cores = match target.against {
                Against::AcrossNodes(_) => format!("{} × {each}", cores.div_ceil(each)),
                _ => cores.to_string(),
            };
            format!("{cores} cores, {}, {wake_up} wake-ups", case.load)
        };
        // Rounded down, so that a miss never reads as the target itself.
        let times = |ratio: f64| format!("{:.2}×", (ratio * 100.0).floor() / 100.0);
        let figures = [
            times(points[0].0),
            format!("≥ {}×", target.least),
            times(points[points.len() / 2].0),
            format!("{} of {}", points.len() - missed, points.len()),
        ];
        summary.row(&[target.lock, against, &place(points[0].1)], figures);
        for &(ratio, case) in &points[..missed] {
            let new = || {
                Table::new(
                    "Simulated misses:",
                    &["Lock", "Against", "Point"],
                    ["Ratio"],
                )
            };
            let row = [target.lock, against, &place(case)];
            misses.get_or_insert_with(new).row(&row, [times(ratio)]);
        }
    }
    Ok(Verdict { summary, misses })
}
