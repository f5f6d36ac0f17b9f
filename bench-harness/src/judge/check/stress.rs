//! Threads that race for the lock, which shows the flaws that need bad luck.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use crossbeam_utils::CachePadded;
use fastrand::Rng;

use super::party::{POLL, Party, Scene, Setback};
use super::ways::Way;
use crate::measure::lock::Lock;

const LENGTH: Duration = Duration::from_millis(300);
/// A race at full speed goes on until it has seen this many overlaps, or has run
/// for so many lengths.
pub(super) const ENOUGH: u64 = 5_000;
const MAX_LENGTHS: usize = 4;

/// Both only count, so are relaxed.
#[derive(Default)]
struct Meter {
    calls: CachePadded<AtomicU64>,
    /// The calls that began within nanoseconds of another thread's.
    overlaps: CachePadded<AtomicU64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// Every thread goes flat out.
    Even,
    /// Holders also give up their CPU, so that waiters fall asleep.
    Halting,
    /// One thread goes flat out and the rest come now and then, which lets a
    /// biased lock take a bias and lose it.
    Lopsided,
}

/// Each of `threads` threads makes visits by ways that it picks at random. Returns
/// how often they overlapped.
pub(super) fn stress<L: Lock>(ways: &[Way<L>], threads: usize, pace: Pace) -> Result<u64, Setback> {
    let meter = Arc::new(Meter::default());
    let overlaps = || meter.overlaps.load(Relaxed);
    let stuck = format!("some of {threads} racing threads never finished");
    Party::host(&stuck, |party: &mut Party<L>| {
        for thread in 0..threads {
            let (ways, meter) = (ways.to_vec(), Arc::clone(&meter));
            party.spawn(move |scene| match (pace, thread) {
                (Pace::Lopsided, 0) => scene
                    .lock
                    .as_dominant(|| race(scene, &ways, &meter, thread, Pace::Even)),
                _ => race(scene, &ways, &meter, thread, pace),
            })?;
        }
        party.scene.give_cue();
        for _ in 0..MAX_LENGTHS {
            // Looking more often would take a CPU from the threads.
            thread::sleep(LENGTH);
            if pace != Pace::Even || overlaps() >= ENOUGH || party.has_flaw() {
                break;
            }
        }
        Ok(())
    })?;
    Ok(overlaps())
}

fn race<L: Lock>(scene: &Scene<L>, ways: &[Way<L>], meter: &Meter, thread: usize, pace: Pace) {
    let (mut local, mut rng) = (L::Local::default(), Rng::with_seed(thread as u64));
    // Early threads must not keep the last from being started.
    while !scene.has_had(1) {
        thread::yield_now();
    }
    while !scene.is_over() && scene.room.flaw().is_none() {
        let way = ways[rng.usize(..ways.len())];
        scene.visit(way, &mut local, &mut || match (pace, rng.u8(..)) {
            (Pace::Halting, 0) => thread::sleep(POLL),
            (Pace::Halting, 1..8) => thread::yield_now(),
            (_, roll) => dawdle(roll),
        });
        match pace {
            Pace::Lopsided => thread::sleep(POLL * rng.u32(..16)),
            _ => {
                // Nothing here gives up the CPU, so a change is another CPU's doing,
                // but for the odd preemption.
                let before = meter.calls.load(Relaxed);
                dawdle(rng.u8(..));
                if meter.calls.fetch_add(1, Relaxed) != before {
                    meter.overlaps.fetch_add(1, Relaxed);
                }
            }
        }
    }
}

/// Some nanoseconds, so that threads do not fall into step.
fn dawdle(roll: u8) {
    for step in 0..roll % 64 {
        black_box(step);
    }
}
