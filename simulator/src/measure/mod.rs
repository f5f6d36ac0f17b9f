//! Measures two real cores: what things cost there, and how the locks do under the simulator's loads.

mod coherence;
mod costs;
mod states;
mod system;
mod trials;

use crate::load::Load;
use crate::locks::{self, Group, Mutex, RwLock, entry};
use crate::machine::{Costs, Machine};
use crate::studies::comparison::{Measured, Measurements};
use crate::time::Time;
use coherence::Coherence;
use states::{Probed, State};
use system::Pair;

/// Everything is measured this often, at different times.
const ROUNDS: usize = 5;

const UNSTEADY: &str = "the two CPUs were too busy, or never stayed at one distance; try again";

const fn busy(threads: usize, hold: u64, outside: u64) -> (usize, Load) {
    (
        threads,
        Load::writing(Time::nanos(hold), Time::nanos(outside)),
    )
}

const SETTINGS: [(usize, Load); 6] = [
    busy(1, 20, 20),
    busy(2, 20, 20),
    (2, busy(2, 20, 20).1.reading(95)),
    busy(2, 1000, 1000),
    busy(2, 20_000, 1000),
    busy(8, 200, 2000),
];

fn median<T: Copy + PartialOrd>(values: impl IntoIterator<Item = T>) -> T {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(|a, b| a.partial_cmp(b).expect("no figure is NaN"));
    values[values.len() / 2]
}

/// One run of the experiments that involve no lock.
type Sample = (Costs, Coherence);

fn sample(pair: Pair) -> Result<Probed<Sample>, String> {
    Probed::measure(pair, || {
        Ok((costs::measure(pair)?, Coherence::measure(pair)))
    })
}

/// The machine in `state`, by the median of the samples that were taken in it, if any were.
fn machine_in(state: State, samples: &[Probed<Sample>]) -> Option<Machine> {
    let samples = Some(state.select(samples)).filter(|it| !it.is_empty())?;
    let migratory = median(samples.iter().map(|it| it.1.is_migratory(it.0.atomic)));
    // Each answer in the probe is a read and then a write.
    let transfer = Time::nanos(1).scaled(state.0) / if migratory { 1 } else { 2 };
    macro_rules! medians {
        ($($cost:ident)*) => {
            Costs {
                transfer,
                remote_transfer: transfer,
                $($cost: median(samples.iter().map(|it| it.0.$cost))),*
            }
        };
    }
    Some(Machine {
        name: "vm".into(),
        about: format!(
            "Two cores of this processor, as measured: {}.",
            system::processor()
        ),
        cores: 2,
        cores_per_node: 2,
        migratory,
        overlapping_misses: median(samples.iter().map(|it| it.1.overlaps_misses())),
        costs: medians!(
            access atomic fence pause clock yield_now switch sleep wake wake_busy wake_up
            timer_slack barrier barrier_interrupt tick_period tick slice
        ),
    })
}

/// Measures the first two cores that the process may use, in the state that they are mostly in.
pub fn machine() -> Result<Machine, String> {
    let pair = Pair::find()?;
    let samples: Vec<_> = (0..ROUNDS)
        .map(|_| sample(pair))
        .collect::<Result<_, _>>()?;
    let mut states = State::all_in(samples.iter().filter_map(|it| it.probes)).into_iter();
    let machine = states.find_map(|state| machine_in(state, &samples));
    machine.ok_or(UNSTEADY.into())
}

/// One lock's throughputs in each setting.
struct Trials {
    name: &'static str,
    simulated_as: &'static str,
    throughputs: [Vec<Probed<f64>>; SETTINGS.len()],
}

/// Gives each state's throughputs with the costs of that state, and drops whatever has no partner.
fn pair_up(samples: &[Probed<Sample>], trials: &[Trials]) -> Option<Measurements> {
    let in_state = |state: State| {
        let typical = |all: &Vec<_>| {
            Some(state.select(all))
                .filter(|it| !it.is_empty())
                .map(median)
        };
        let locks = Vec::from_iter(trials.iter().map(|lock| Measured {
            name: lock.name.into(),
            simulated_as: lock.simulated_as.into(),
            throughputs: lock.throughputs.iter().map(typical).collect(),
        }));
        let found = Measurements {
            machine: machine_in(state, samples)?,
            settings: SETTINGS.into(),
            locks,
            other_states: Vec::new(),
        };
        found.has_figures().then_some(found)
    };
    let all = trials.iter().flat_map(|lock| &lock.throughputs).flatten();
    let states = State::all_in(all.filter_map(|it| it.probes));
    let mut found = states.into_iter().filter_map(in_state);
    let first = found.next()?;
    Some(Measurements {
        other_states: found.collect(),
        ..first
    })
}

/// Measures every lock there, and the costs before each setting of each round.
pub fn locks() -> Result<Measurements, String> {
    let peers = [
        (
            entry::<Mutex<parking_lot::RawMutex>>("parking_lot", Group::SleepingModel),
            "model-barging",
        ),
        (
            entry::<RwLock<parking_lot::RawRwLock>>("parking_lot-rw", Group::SleepingModel),
            "model-rwlock",
        ),
    ];
    let ours = locks::ALL.iter().map(|lock| (lock, lock.name));
    let all: Vec<_> = ours
        .chain(peers.iter().map(|(lock, model)| (lock, *model)))
        .collect();

    let pair = Pair::find()?;
    let mut samples = Vec::new();
    let mut trials = Vec::from_iter(all.iter().map(|&(lock, simulated_as)| Trials {
        name: lock.name,
        simulated_as,
        throughputs: Default::default(),
    }));
    for _ in 0..ROUNDS {
        for (setting, &(threads, load)) in SETTINGS.iter().enumerate() {
            let load = trials::Calibrated::new(pair, load)?;
            samples.push(sample(pair)?);
            for (found, (lock, _)) in trials.iter_mut().zip(&all) {
                let trial = || trials::throughput(pair, lock, threads, load);
                found.throughputs[setting].push(Probed::measure(pair, trial)?);
            }
        }
    }
    pair_up(&samples, &trials).ok_or(UNSTEADY.into())
}

#[cfg(test)]
mod tests;
