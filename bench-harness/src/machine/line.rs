//! The time to move a cache line from one CPU to another.
//!
//! It is not a constant of the machine. A host moves virtual CPUs between near and
//! far cores for seconds at a time, and ratios between locks follow.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use core_affinity::CoreId;
use crossbeam_utils::CachePadded;

/// The cost depends on the line's address, and a timing may be interrupted, so the
/// result is the median of this many lines.
const LINES: usize = 15;
const TRIPS: u32 = 100;
/// Both CPUs must be free for 0.4 ms. On a busy machine they may never be.
const PATIENCE: Duration = Duration::from_millis(10);

/// They only count, so are relaxed.
type Lines = [CachePadded<AtomicU32>; LINES];

/// In nanoseconds. `None` if two threads could not be run on `cpus` at once.
pub(crate) fn transfer_time(cpus: [usize; 2]) -> Option<f64> {
    let (lines, deadline) = (&Lines::default(), Instant::now() + PATIENCE);
    let mut times = thread::scope(|scope| {
        let players = [0, 1].map(|side| {
            thread::Builder::new().spawn_scoped(scope, move || {
                let pinned = core_affinity::set_for_current(CoreId { id: cpus[side] });
                pinned.then(|| rally(lines, side as u32, deadline))?
            })
        });
        let [first, second] = players.map(|player| player.ok()?.join().ok()?);
        second.and(first)
    })?;
    times.sort_unstable();
    let time = times[LINES / 2].as_nanos() as f64 / f64::from(2 * TRIPS);
    // A coarse clock may not have moved.
    (time >= 1.0).then(|| time.round())
}

/// Answers the other side's count with the next, and times that on each line.
fn rally(lines: &Lines, side: u32, deadline: Instant) -> Option<Vec<Duration>> {
    let time = |line: &CachePadded<AtomicU32>| {
        let start = Instant::now();
        for count in (0..TRIPS).map(|trip| 2 * trip + side) {
            // No pause, which takes as long as the move itself.
            while !(0..10_000).any(|_| line.load(Relaxed) == count) {
                (Instant::now() < deadline).then_some(())?;
            }
            line.store(count + 1, Relaxed);
        }
        Some(start.elapsed())
    };
    lines.iter().map(time).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_that_cannot_run_at_once_give_no_reading() {
        let cpu = core_affinity::get_core_ids().map_or(0, |cpus| cpus[0].id);
        assert_eq!(transfer_time([cpu, cpu]), None);
    }
}
