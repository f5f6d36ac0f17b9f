//! Threads that race for the lock, which shows the flaws that need bad luck.

use std::hint::black_box;
use std::thread;
use std::time::Duration;

use fastrand::Rng;

use super::party::{POLL, Party, Scene, Setback};
use super::ways::Way;
use crate::measure::lock::Lock;

const LENGTH: Duration = Duration::from_millis(300);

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

/// Each of `threads` threads makes visits by ways that it picks at random.
pub(super) fn stress<L: Lock>(ways: &[Way<L>], threads: usize, pace: Pace) -> Result<(), Setback> {
    let stuck = format!("some of {threads} racing threads never finished");
    Party::host(&stuck, |party: &mut Party<L>| {
        for thread in 0..threads {
            let ways = ways.to_vec();
            party.spawn(move |scene| match (pace, thread) {
                (Pace::Lopsided, 0) => scene
                    .lock
                    .as_dominant(|| race(scene, &ways, thread, Pace::Even)),
                _ => race(scene, &ways, thread, pace),
            })?;
        }
        party.scene.give_cue();
        // Looking more often would take a CPU from the threads.
        thread::sleep(LENGTH);
        Ok(())
    })
}

fn race<L: Lock>(scene: &Scene<L>, ways: &[Way<L>], thread: usize, pace: Pace) {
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
            _ => dawdle(rng.u8(..)),
        }
    }
}

/// Some nanoseconds, so that threads do not fall into step.
fn dawdle(roll: u8) {
    for step in 0..roll % 64 {
        black_box(step);
    }
}
