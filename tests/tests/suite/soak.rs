//! All locks together, for as long as you like.
//!
//! `SOAK_SECONDS` sets the length and `SOAK_SEED` the choice of locks and operations:
//!
//! ```text
//! SOAK_SECONDS=600 SOAK_SEED=7 cargo test --release -p lock-tests --test brief soak
//! ```

use std::env;
use std::time::{Duration, Instant};

use fastrand::Rng;
use lock_tests::process::{TIME_LIMIT, isolated_with};

use crate::{locks, workload};

/// Locks in use at once. Threads nest them, so locks of different kinds meet in one thread's state.
const LOCKS_PER_ROUND: usize = 3;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| {
        let number = value.parse();
        number.unwrap_or_else(|_| panic!("{name} must be a whole number, not {value:?}"))
    })
}

#[test]
fn every_lock_survives_mixed_operations_and_changing_threads() {
    let length = Duration::from_secs(setting("SOAK_SECONDS", 2));
    isolated_with(length + TIME_LIMIT, &[], || {
        let seed = setting("SOAK_SEED", 0);
        let mut rng = Rng::with_seed(seed);
        let mut order = locks::ALL.to_vec();
        let end = Instant::now() + length;
        // Whole passes only, so that even a short run meets every lock.
        while Instant::now() < end {
            rng.shuffle(&mut order);
            for round in order.chunks(LOCKS_PER_ROUND) {
                let width = 1 << rng.u32(0..6);
                let length = Duration::from_millis(rng.u64(10..100));
                let names: Vec<_> = round.iter().map(|(name, _)| name).collect();
                println!("seed {seed}: up to {width} threads on {names:?}");
                let locks = round.iter().map(|(_, new)| new()).collect();
                workload::run(locks, width, length, rng.u64(..));
            }
        }
    });
}
