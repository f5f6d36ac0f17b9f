//! A load on real threads.

use super::system::{Pair, pin};
use crate::load::{Apart, Load, Lock, Worker};
use crate::locks::{Entry, Group, entry};
use crate::time::Time;
use std::hint::black_box;
use std::sync::Barrier;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

const WARM_UP: Duration = Duration::from_millis(5);
const LENGTH: Duration = Duration::from_millis(40);

/// The phases of a trial. They publish nothing, so they are `Relaxed`.
const WARMING_UP: u8 = 0;
const COUNTING: u8 = 1;
const OVER: u8 = 2;

/// Arithmetic in which each step needs the last, so that the processor cannot overlap them.
#[inline(never)]
fn compute(steps: u64, seed: u64) -> u64 {
    black_box((0..steps).fold(seed, |value, _| value.wrapping_mul(value) ^ 0x5bd1_e995))
}

struct RealWorker<'a> {
    phase: &'a AtomicU8,
    speed: f64,
    value: u64,
    visits: u64,
}

impl Worker for RealWorker<'_> {
    fn work(&mut self, length: Time) {
        self.value = compute((length.as_nanos() * self.speed + 0.5) as u64, self.value);
    }

    fn begin_visit(&mut self) -> bool {
        self.phase.load(Relaxed) != OVER
    }

    fn end_visit(&mut self) {
        self.visits += u64::from(self.phase.load(Relaxed) == COUNTING);
    }
}

/// Stands where a lock would, while the loop around it is timed.
struct NoLock;

impl Lock for NoLock {
    fn new() -> Self {
        Self
    }

    fn write(&self, section: impl FnOnce()) {
        section();
    }
}

/// A load, with as much arithmetic as makes its loop take the stated time when there is no lock.
/// The loop's own instructions are thus part of the work, as they are in the simulator.
#[derive(Clone, Copy)]
pub(super) struct Calibrated {
    load: Load,
    steps_per_nanosecond: f64,
}

impl Calibrated {
    pub(super) fn new(pair: Pair, load: Load) -> Result<Self, String> {
        const CORRECTIONS: usize = 6;

        let nothing = entry::<NoLock>("no lock", Group::SpinningModel);
        let wanted = 1e3 / (load.hold + load.outside).as_nanos();
        let mut calibrated = Self {
            load,
            steps_per_nanosecond: 0.5,
        };
        for _ in 0..CORRECTIONS {
            calibrated.steps_per_nanosecond *= throughput(pair, &nothing, 1, calibrated)? / wanted;
        }
        Ok(calibrated)
    }
}

/// Millions of acquisitions a second. Threads are pinned if there is a core for each.
pub(super) fn throughput(
    pair: Pair,
    lock: &Entry,
    threads: usize,
    load: Calibrated,
) -> Result<f64, String> {
    let arena = (lock.build)(load.load, threads);
    let (speed, phase) = (
        load.steps_per_nanosecond,
        &Apart(AtomicU8::new(WARMING_UP)).0,
    );
    let ready = Barrier::new(threads + 1);
    let play = |thread: usize| {
        pin(if threads <= 2 {
            &pair.0[thread..=thread]
        } else {
            &pair.0
        });
        ready.wait();
        let mut worker = RealWorker {
            phase,
            speed,
            value: 1,
            visits: 0,
        };
        let intrusions = arena.visit(thread, thread as u64, &mut worker);
        (intrusions == 0).then_some(worker.visits)
    };
    thread::scope(|scope| {
        let players: Vec<_> = (0..threads)
            .map(|it| scope.spawn(move || play(it)))
            .collect();
        ready.wait();
        thread::sleep(WARM_UP);
        let start = Instant::now();
        phase.store(COUNTING, Relaxed);
        thread::sleep(LENGTH);
        phase.store(OVER, Relaxed);
        let micros = start.elapsed().as_secs_f64() * 1e6;
        let visits: Option<u64> = players.into_iter().map(|it| it.join().ok()?).sum();
        visits
            .map(|visits| visits as f64 / micros)
            .ok_or_else(|| format!("{} failed to exclude", lock.name))
    })
}
