//! Profiles three loads, and times each on its own lock and on the one that the profiler advises.

use biased_api::read_biased;
use bounded_api::lock_api::{Mutex, RawMutex, RawRwLock, RwLock};
use bounded_api::profile::{self, Advice};
use std::{collections::HashMap, hint::black_box, thread, time::Duration, time::Instant};

const ROUNDS: usize = 7;

/// A load on its own lock, and on the advised one.
type Sides = [fn(); 2];

fn cores() -> usize {
    thread::available_parallelism().map_or(2, |it| it.get().max(2))
}

fn on_threads(count: usize, work: impl Fn() + Sync) {
    thread::scope(|scope| (0..count).for_each(|_| _ = scope.spawn(&work)));
}

/// A worker counts packets, and a monitor reads the count every millisecond.
#[inline(never)]
fn counter<R: RawMutex + Sync>() {
    let packets = Mutex::<R, u64>::new(0);
    thread::scope(|scope| {
        let worker = scope.spawn(|| (0..10_000_000).for_each(|_| *packets.lock() += 1));
        while !worker.is_finished() {
            black_box(*packets.lock());
            thread::sleep(Duration::from_millis(1));
        }
    });
}

/// Every core looks up routes, which seldom change.
#[inline(never)]
fn routes<R: RawRwLock + Sync>() {
    let routes = RwLock::<R, _>::new(HashMap::from([(80, 0), (443, 1)]));
    on_threads(cores(), || {
        for request in 0..1_000_000 {
            black_box(routes.read().get(&443).copied());
            if request % 100_000 == 0 {
                routes.write().insert(80, request);
            }
        }
    });
}

/// Four threads for each core share a queue.
#[inline(never)]
fn queue<R: RawMutex + Sync>() {
    let jobs = Mutex::<R, _>::new(Vec::new());
    on_threads(4 * cores(), || {
        for job in 0..100_000 {
            jobs.lock().push(job);
            black_box(jobs.lock().pop());
        }
    });
}

/// The medians of rounds in which the two take turns.
fn race(sides: Sides) -> [Duration; 2] {
    let time = |load: fn()| {
        let start = Instant::now();
        load();
        start.elapsed()
    };
    let mut rounds = [(); ROUNDS].map(|()| sides.map(time));
    [0, 1].map(|side| {
        rounds.sort_by_key(|it| it[side]);
        rounds[ROUNDS / 2][side]
    })
}

fn main() {
    use bounded_api::{RawMutex as Bounded, RawRwLock as BoundedRw};
    use {biased_api::RawMutex as Biased, ticket_api::RawMutex as Ticket};

    let loads: [(_, Sides, _); _] = [
        (
            "counter",
            [counter::<Bounded>, counter::<Biased>],
            Advice::Biased,
        ),
        (
            "routes",
            [routes::<BoundedRw>, routes::<read_biased::RawRwLock>],
            Advice::ReadBiased,
        ),
        (
            "queue",
            [queue::<Ticket>, queue::<Bounded>],
            Advice::Bounded,
        ),
    ];
    // Before recording starts, which would slow both sides.
    let times = loads.map(|(_, sides, _)| race(sides));

    profile::start();
    for (_, [before, _], _) in loads {
        before();
    }
    let report = profile::report();
    println!("{report}");
    for ((name, _, advice), [before, after]) in loads.into_iter().zip(times) {
        assert!(report.entries.iter().any(|it| it.advice == advice));
        let gain = before.div_duration_f64(after);
        println!("{name}: {before:.0?}, and {after:.0?} after {advice:?}: {gain:.1} times as fast");
    }
}
