//! The samples that are kept, in memory that is allocated once.
//!
//! This is the priority sampling of Duffield, Lund and Thorup. A sample's priority is what it stands
//! for over a random fraction, and the highest stay. One that stands for less than the highest priority
//! that has left then counts for that much, which keeps the sum over any subset unbiased.

use super::{Lock, locked};
use core::cmp::Ordering;
use std::collections::BinaryHeap;
use std::{sync::Mutex, vec::Vec};

/// Of each reservoir. The four take 12 MB once they are full.
const CAPACITY: usize = 8192;
const DEPTH: usize = 40;
/// Enough to get out of the locks' own frames, few of which are inlined in a debug build.
const SHALLOW_DEPTH: usize = if cfg!(debug_assertions) { 24 } else { 12 };

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Event {
    /// Any acquisition but a plain read.
    Write,
    Read,
    Wait,
    /// The end of a hold that kept threads waiting.
    Hold,
}

impl Event {
    pub(super) const COUNT: usize = 4;
}

/// Return addresses, from the innermost, and then zeros.
#[derive(Clone, Copy)]
pub(crate) struct Stack([usize; DEPTH]);

impl Stack {
    /// Only a wait's stack is shown whole.
    #[inline(always)]
    pub(super) fn capture(event: Event) -> Self {
        let mut stack = Self([0; _]);
        let depth = match event {
            Event::Wait => DEPTH,
            _ => SHALLOW_DEPTH,
        };
        let mut places = stack.0[..depth].iter_mut();
        let note =
            |frame: &backtrace::Frame| (places.next().map(|it| *it = frame.ip().addr())).is_some();
        core::cfg_select! {
            // SAFETY: The system's unwinder may be used by several threads at once. The crate's own
            // lock would make the program wait while a report reads debug information.
            unix => unsafe { backtrace::trace_unsynchronized(note) },
            _ => backtrace::trace(note),
        }
        stack
    }

    pub(crate) fn addresses(&self) -> impl Iterator<Item = usize> {
        self.0.iter().copied().take_while(|it| *it != 0)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub(crate) lock: Lock,
    pub(crate) event: Event,
    pub(crate) thread: u32,
    /// When the event ended.
    pub(crate) time: u64,
    /// One for an acquisition, and otherwise the nanoseconds that were lost.
    pub(crate) size: u64,
    /// How many such events it stands for.
    pub(crate) weight: f64,
    pub(crate) stack: Stack,
}

impl Sample {
    /// The acquisitions or the nanoseconds that it stands for.
    pub(crate) fn amount(&self) -> f64 {
        self.weight * self.size as f64
    }
}

/// Ordered so that the top of the heap is the lowest priority.
struct Ranked {
    priority: f64,
    sample: Sample,
}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        other.priority.total_cmp(&self.priority)
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ranked {}

struct Reservoir {
    kept: BinaryHeap<Ranked>,
    /// The highest priority that has left. It keeps every sample out until there is room.
    threshold: f64,
}

static RESERVOIRS: [Mutex<Reservoir>; Event::COUNT] = [const {
    Mutex::new(Reservoir {
        kept: BinaryHeap::new(),
        threshold: f64::INFINITY,
    })
}; _];

pub(super) fn allocate() {
    for reservoir in &RESERVOIRS {
        let kept = BinaryHeap::with_capacity(CAPACITY + 1);
        *locked(reservoir) = Reservoir {
            kept,
            threshold: 0.0,
        };
    }
}

/// `random` is at least 0 and less than 1.
pub(super) fn add(sample: Sample, random: f64) {
    let priority = sample.amount() / (1.0 - random);
    let mut reservoir = locked(&RESERVOIRS[sample.event as usize]);
    if priority > reservoir.threshold {
        reservoir.kept.push(Ranked { priority, sample });
    }
    if reservoir.kept.len() > CAPACITY
        && let Some(lowest) = reservoir.kept.pop()
    {
        reservoir.threshold = lowest.priority;
    }
}

/// Every sample, with a weight that makes up for those that have left.
pub(super) fn copy() -> Vec<Sample> {
    let mut samples = Vec::with_capacity(Event::COUNT * CAPACITY);
    for reservoir in &RESERVOIRS {
        let reservoir = locked(reservoir);
        samples.extend(reservoir.kept.iter().map(|Ranked { sample, .. }| Sample {
            weight: sample.weight.max(reservoir.threshold / sample.size as f64),
            ..*sample
        }));
    }
    samples
}
