//! What has changed since a saved run, laid out for reading.

use super::document::{Document, Table};
use super::units::{counted, or_absent, rate, time, times};
use crate::judge::changes::{Change, Changes, Quantity};
use crate::judge::stats::ratio;

pub(super) fn add_changes(document: &mut Document, changes: &Changes) {
    document.heading("Changes from the baseline, beyond the noise");
    for warning in &changes.warnings {
        document.paragraph(format!("Warning: {warning}"));
    }
    if !changes.found.is_empty() {
        let header = [
            "workload",
            "threads",
            "lock",
            "measure",
            "before",
            "now",
            "ratio",
            "against\ncontrol",
            "",
        ];
        let mut table = Table::new(&header, [1, 4, 5, 6, 7]);
        changes
            .found
            .iter()
            .for_each(|change| table.push(row(change)));
        document.table(table);
    }
    let worse = changes.found.iter().filter(|change| change.worse).count();
    let mut summary = format!(
        "Compared {}: {worse} worse, {} better, {} too noisy to tell.",
        counted(changes.compared, "result"),
        changes.found.len() - worse,
        changes.unclear,
    );
    if changes.unlike > 0 {
        let unlike = counted(changes.unlike, "result");
        summary +=
            &format!(" Near cores in one run and far ones in the other left {unlike} unjudged.");
    }
    if changes.missing > 0 {
        summary += &format!(" The baseline has {} more.", changes.missing);
    }
    document.paragraph(summary);
}

fn row(change: &Change) -> Vec<String> {
    let (measure, show): (_, fn(f64) -> String) = match change.measure {
        Quantity::Throughput => ("ops/s", rate),
        Quantity::Delay => ("delay", time),
    };
    let cell = |value: Option<f64>| value.map_or_else(|| "fault".to_owned(), show);
    let both = change.now.zip(change.before);
    vec![
        change.workload.clone(),
        change.threads.to_string(),
        change.lock.clone(),
        measure.to_owned(),
        cell(change.before),
        cell(change.now),
        or_absent(both.and_then(|(now, before)| ratio(now, before)), times),
        or_absent(change.relative.filter(|_| change.control.is_some()), times),
        if change.worse { "WORSE" } else { "better" }.to_owned(),
    ]
}
