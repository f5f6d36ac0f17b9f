//! Pairing, on invented measurements.

use super::*;

const NEAR: Option<[f64; 2]> = Some([30.0, 30.0]);
const FAR: Option<[f64; 2]> = Some([130.0, 130.0]);
const MOVING: Option<[f64; 2]> = Some([30.0, 130.0]);

/// A sample that can be told by its wake-up.
fn sample(probes: Option<[f64; 2]>, wake_up: u64, migratory: bool) -> Probed<Sample> {
    let machine = Machine::find("vm").unwrap();
    let miss = Time::nanos(100);
    let coherence = Coherence {
        dependent_load: miss,
        independent_load: miss,
        independent_store: miss,
        update_after_load: if migratory { Time::ZERO } else { miss },
    };
    let value = (machine.waking_in(Time::nanos(wake_up)).costs, coherence);
    Probed { probes, value }
}

/// A lock that ran in the first setting only.
fn lock(throughputs: &[(Option<[f64; 2]>, f64)]) -> Trials {
    let mut lock = Trials {
        name: "mcs",
        simulated_as: "mcs",
        throughputs: Default::default(),
    };
    let probed = |&(probes, value)| Probed { probes, value };
    lock.throughputs[0].extend(throughputs.iter().map(probed));
    lock
}

/// The transfer, the wake-up and each lock's throughput.
fn gist(found: &Measurements) -> (f64, f64, Vec<Option<f64>>) {
    let costs = found.machine.costs;
    let rates = found.locks.iter().map(|it| it.throughputs[0]).collect();
    (costs.transfer.as_nanos(), costs.wake_up.as_nanos(), rates)
}

#[test]
fn throughputs_go_with_the_costs_of_their_own_state() {
    let samples = [(NEAR, 1), (NEAR, 1), (FAR, 2), (MOVING, 9), (None, 9)];
    let samples = samples.map(|(probes, wake_up)| sample(probes, wake_up, true));
    let locks = [
        lock(&[(FAR, 3.0), (NEAR, 10.0), (FAR, 5.0), (FAR, 4.0)]),
        lock(&[(FAR, 2.0), (MOVING, 99.0), (None, 99.0)]),
    ];
    let found = pair_up(&samples, &locks).unwrap();
    assert_eq!(gist(&found), (130.0, 2.0, vec![Some(4.0), Some(2.0)]));
    let others = Vec::from_iter(found.other_states.iter().map(gist));
    assert_eq!(others, [(30.0, 1.0, vec![Some(10.0), None])]);
}

#[test]
fn a_state_needs_both_costs_and_throughputs() {
    let near = [sample(NEAR, 1, true)];
    assert!(pair_up(&near, &[lock(&[(FAR, 3.0), (MOVING, 5.0)])]).is_none());
    let found = pair_up(&near, &[lock(&[(FAR, 3.0), (FAR, 3.0), (NEAR, 9.0)])]).unwrap();
    assert_eq!(gist(&found), (30.0, 1.0, vec![Some(9.0)]));
    assert!(found.other_states.is_empty());
}

#[test]
fn the_probe_takes_two_transfers_unless_lines_migrate() {
    for (migratory, transfer) in [(true, 130), (false, 65)] {
        let machine = machine_in(State(130.0), &[sample(FAR, 1, migratory)]).unwrap();
        assert_eq!(machine.migratory, migratory);
        assert_eq!(machine.costs.transfer, Time::nanos(transfer));
    }
}

#[test]
fn another_state_does_not_shift_the_usual_time_of_this_one() {
    let probes = [[30.0, 30.0], [30.0, 110.0], [120.0, 130.0], [140.0, 150.0]];
    let states = State::all_in(probes.into_iter());
    assert_eq!(Vec::from_iter(states.iter().map(|it| it.0)), [130.0, 30.0]);
}
