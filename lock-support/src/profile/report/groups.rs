//! Which samples make one entry.
//!
//! Locks that are taken at one place belong together, and so do the places that take one lock. But a
//! lock is known only by its address, which a later lock may have. So unless it is a static, two uses
//! of an address are of one lock only if they are in one function, or their functions' uses overlap
//! in time.

use super::Traced;
use crate::profile::record::Event;
use std::collections::BTreeMap;
use std::vec::Vec;

/// Disjoint sets of indices, as each one's parent.
struct Sets(Vec<usize>);

impl Sets {
    fn root(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }

    fn join(&mut self, one: usize, other: usize) {
        let root = self.root(one);
        self.0[root] = self.root(other);
    }
}

/// The time in which one function used one address, and one of its samples.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    start: u64,
    end: u64,
    index: usize,
}

pub(super) fn of<'a>(samples: &'a [Traced<'a>]) -> impl Iterator<Item = Vec<&'a Traced<'a>>> {
    let mut sets = Sets((0..samples.len()).collect());
    let (mut places, mut spans) = (BTreeMap::new(), BTreeMap::new());
    for (index, traced) in samples.iter().enumerate() {
        let (sample, frame) = (traced.sample, traced.frames[0]);
        // The end of a block may release unrelated locks.
        if sample.event != Event::Hold {
            let place = (&frame.function, &frame.file, frame.line, traced.position);
            sets.join(
                index,
                *places.entry((place, sample.lock.kind)).or_insert(index),
            );
        }
        let function = frame.function.trim_end_matches("::{{closure}}");
        let user = traced.name.is_none().then_some((function, &frame.file));
        let (start, end) = (sample.time.saturating_sub(sample.size), sample.time);
        let start = if sample.event == Event::Wait {
            start
        } else {
            end
        };
        let span = (spans.entry((sample.lock, user))).or_insert(Span { start, end, index });
        (span.start, span.end) = (span.start.min(start), span.end.max(end));
        sets.join(index, span.index);
    }

    let mut spans: Vec<_> = spans.iter().map(|(key, span)| (key.0, *span)).collect();
    spans.sort_unstable();
    for of_address in spans.chunk_by(|one, other| one.0 == other.0) {
        let mut last = of_address[0].1;
        for &(_, span) in of_address {
            if span.start <= last.end {
                sets.join(span.index, last.index);
            }
            if span.end > last.end {
                last = span;
            }
        }
    }

    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (index, sample) in samples.iter().enumerate() {
        groups.entry(sets.root(index)).or_default().push(sample);
    }
    // A holder is of interest only beside the waits that it caused, which may not have ended.
    (groups.into_values()).filter(|it| it.iter().any(|it| it.sample.event != Event::Hold))
}
