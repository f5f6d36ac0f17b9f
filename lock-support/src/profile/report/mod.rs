//! The report, as data.

mod advice;
mod entry;
mod folded;
mod frames;
mod groups;
mod text;

pub use advice::Advice;
pub use entry::{Entry, Site};

use super::record::{Sample, Snapshot};
use core::cmp::Reverse;
use frames::{Frame, Symbols};
use std::{string::String, time::Duration, vec::Vec};

/// What the profiler has recorded. It displays as a short text.
///
/// The figures are exact for events that are rare, and estimated from samples for the others. A wait
/// counts once it has ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// How long it has been recording.
    pub elapsed: Duration,
    /// The locks, from the one that cost threads the most time, and then from the busiest.
    pub entries: Vec<Entry>,
    folded: String,
}

/// A sample with its names.
struct Traced<'a> {
    sample: &'a Sample,
    /// The program's own code that used the lock, and then its callers. Never empty.
    frames: Vec<&'a Frame>,
    /// The static that the lock is in.
    name: Option<&'a str>,
}

impl Report {
    pub(super) fn new(snapshot: &Snapshot) -> Self {
        let symbols = Symbols::resolve(&snapshot.samples);
        let trace = |sample| Traced {
            sample,
            frames: symbols.callers(sample),
            name: symbols.static_of(sample),
        };
        let samples: Vec<_> = snapshot.samples.iter().map(trace).collect();
        let mut entries: Vec<_> = groups::of(&samples).map(|it| Entry::new(&it)).collect();
        entries.sort_by_key(|it| Reverse((it.waited, it.acquisitions)));
        Self {
            elapsed: snapshot.elapsed,
            entries,
            folded: folded::stacks(&samples),
        }
    }

    /// The stacks that waited, with their nanoseconds, in the format that flame graph tools read.
    pub fn folded(&self) -> &str {
        &self.folded
    }
}
