//! The report, as data.

mod advice;
mod entry;
mod folded;
mod frames;
mod groups;
mod text;

pub use advice::Advice;
pub use entry::{Entry, Site};

use super::record::Snapshot;
use core::cmp::Reverse;
use frames::{Symbols, Traced};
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

impl Report {
    pub(super) fn new(snapshot: &Snapshot) -> Self {
        let symbols = Symbols::resolve(&snapshot.samples);
        let samples: Vec<_> = snapshot
            .samples
            .iter()
            .map(|it| symbols.trace(it))
            .collect();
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
