//! Measures two real cores: what things cost there, and how the locks do under the simulator's loads.

mod costs;
mod system;
mod trials;

use crate::load::Load;
use crate::locks::{self, Group, Mutex, RwLock, entry};
use crate::machine::{Costs, Machine};
use crate::studies::comparison::{Measured, Measurements};
use crate::time::Time;
use system::Pair;

/// Every figure is a median of this many, taken at different times.
const ROUNDS: usize = 5;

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

/// A machine with the median of each cost.
fn typical(samples: &[Costs]) -> Machine {
    macro_rules! medians {
        ($($cost:ident)*) => {
            Costs { $($cost: median(samples.iter().map(|costs| costs.$cost))),* }
        };
    }
    Machine {
        name: "vm".into(),
        about: format!(
            "Two cores of this processor, as measured: {}.",
            system::processor()
        ),
        cores: 2,
        cores_per_node: 2,
        costs: medians!(
            access atomic fence transfer remote_transfer pause clock yield_now switch sleep wake
            wake_busy wake_up timer_slack barrier barrier_interrupt tick_period tick slice
        ),
    }
}

/// Measures the costs on the first two cores that the process may use.
pub fn machine() -> Result<Machine, String> {
    let pair = Pair::find()?;
    let samples: Result<Vec<_>, _> = (0..ROUNDS).map(|_| costs::measure(pair)).collect();
    Ok(typical(&samples?))
}

/// Measures every lock there, and the costs between the rounds.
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
    let mut rates = vec![SETTINGS.map(|_| Vec::new()); all.len()];
    for _ in 0..ROUNDS {
        samples.push(costs::measure(pair)?);
        for (setting, &(threads, load)) in SETTINGS.iter().enumerate() {
            let load = trials::Calibrated::new(pair, load)?;
            for (rates, (lock, _)) in rates.iter_mut().zip(&all) {
                rates[setting].push(trials::throughput(pair, lock, threads, load)?);
            }
        }
    }
    let locks = all
        .iter()
        .zip(rates)
        .map(|(&(lock, model), rates)| Measured {
            name: lock.name.into(),
            simulated_as: model.into(),
            throughputs: rates.map(median).into(),
        });
    Ok(Measurements {
        machine: typical(&samples),
        settings: SETTINGS.into(),
        locks: locks.collect(),
    })
}
