//! The waits as folded stacks: on each line the frames from the root, between semicolons, and a count.

use super::{Traced, frames::Frame, text::short_path};
use crate::profile::record::Event;
use std::collections::BTreeMap;
use std::{format, string::String, vec::Vec};

pub(super) fn stacks(samples: &[Traced]) -> String {
    let mut stacks = BTreeMap::<_, f64>::new();
    for wait in samples.iter().filter(|it| it.sample.event == Event::Wait) {
        let labels: Vec<_> = wait.frames.iter().rev().map(|it| label(it)).collect();
        *stacks.entry(labels.join(";")).or_default() += wait.sample.amount();
    }
    let line = |(stack, nanos)| format!("{stack} {nanos:.0}\n");
    stacks.into_iter().map(line).collect()
}

/// Types such as `[u8; 4]` have semicolons. Readers take a line that begins with `#` for a comment, and
/// a number after a space for another count.
fn label(frame: &Frame) -> String {
    let function = frame.function.trim_start_matches(['#', ' ']);
    let label = match (&frame.file, frame.line) {
        (Some(file), Some(line)) => format!("{function} ({}:{line})", short_path(file)),
        _ => function.replace(' ', "_"),
    };
    label.replace(';', ",")
}
