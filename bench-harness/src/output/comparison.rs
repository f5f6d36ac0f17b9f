//! An ordinary run, laid out for reading.

use super::document::{Document, Table};
use super::units::{ABSENT, counted, number, time, times};
use crate::judge::report::{Case, Figures, Report};

pub(super) const LEGEND: &str = "Mops/s is the median of the rounds, ± their median deviation. \
    ratio is to the first lock of each table; a tie is within the noise. fair is Jain's index, \
    and even is the least served thread over the most: 1 is best. p50 to max are waits, timed \
    in rounds of their own. cpu is CPU time for each acquisition.";

pub(super) fn document(report: &Report) -> Document {
    let mut document = preamble(report);
    document.paragraph(LEGEND);
    for case in &report.cases {
        document.heading(title(case));
        add_case(&mut document, case);
    }
    add_notes(&mut document, report);
    add_best(&mut document, report);
    document
}

/// The machine, and how long the rounds were.
pub(super) fn preamble(report: &Report) -> Document {
    let mut document = Document::default();
    document.paragraph(setting(report));
    document
}

pub(super) fn setting(report: &Report) -> String {
    let machine = &report.machine;
    let mut text = format!(
        "{}, {}, {} {}",
        machine.cpu_model.as_deref().unwrap_or("Unnamed processor"),
        counted(machine.cpus.len(), "CPU"),
        machine.os,
        machine.arch,
    );
    if let Some(case) = report.cases.first() {
        let duration = std::time::Duration::from_nanos(case.duration_ns);
        text += &format!("; {} of {duration:?}", counted(case.rounds, "round"));
    }
    text + "."
}

pub(super) fn title(case: &Case) -> String {
    let mut title = case.workload.clone();
    if let (Some(point), Some(parameter)) = (&case.point, &case.parameter) {
        title += &match parameter.starts_with('%') {
            true => format!(", {point}{parameter}"),
            false => format!(", {parameter} = {point}"),
        };
    }
    let pinned = if case.cpus.is_empty() {
        "unpinned thread"
    } else {
        "pinned thread"
    };
    title += &format!(": {}", counted(case.threads, pinned));
    for (nanos, place) in [(case.inside_ns, "inside"), (case.outside_ns, "outside")] {
        if nanos > 0 {
            title += &format!(", {} {place}", time(nanos as f64));
        }
    }
    title
}

/// The case's table, and what does not fit into it.
pub(super) fn add_case(document: &mut Document, case: &Case) {
    let header = [
        "lock", "Mops/s", "±", "ratio", "fair", "even", "p50", "p99", "p99.9", "max", "cpu",
    ];
    let mut table = Table::new(&header, 1..header.len());
    for result in &case.results {
        let mut row = vec![result.lock.clone()];
        match result.figures() {
            Some(figures) => row.extend(cells(figures)),
            None => row.push(result.outcome.status().0.to_owned()),
        }
        table.push(row);
    }
    document.table(table);
    add_faults(document, case);

    for (lock, figures) in case
        .measured()
        .filter(|(_, figures)| !figures.per_node.is_empty())
    {
        let sums = figures
            .per_node
            .iter()
            .map(|(node, sum)| format!("{sum} on node {node}"));
        document.paragraph(format!("{lock}: {}", sums.collect::<Vec<_>>().join(", ")));
    }
}

pub(super) fn add_faults(document: &mut Document, case: &Case) {
    for result in case
        .results
        .iter()
        .filter(|result| result.figures().is_none())
    {
        let (status, reason) = result.outcome.status();
        document.paragraph(format!("{} {status}: {reason}", result.lock));
    }
}

fn cells(figures: &Figures) -> Vec<String> {
    let or_absent = |cell: Option<String>| cell.unwrap_or_else(|| ABSENT.to_owned());
    let mut cells = vec![
        number(figures.throughput.median / 1e6),
        format!("{:.0}%", figures.throughput.spread() * 100.0),
        if figures.tie {
            "tie".to_owned()
        } else {
            or_absent(figures.ratio.map(times))
        },
        format!("{:.2}", figures.fairness.index),
        format!("{:.2}", figures.fairness.least_over_most),
    ];
    let waits = figures
        .waits
        .as_ref()
        .map(|w| [w.p50_ns, w.p99_ns, w.p999_ns, w.max_ns]);
    cells.extend((0..4).map(|column| or_absent(waits.map(|waits| time(waits[column] as f64)))));
    cells.push(or_absent(figures.cpu_ns.map(time)));
    cells
}

pub(super) fn add_notes(document: &mut Document, report: &Report) {
    if !report.notes.is_empty() {
        document.heading("Notes");
    }
    for note in &report.notes {
        document.paragraph(note);
    }
}

pub(super) fn add_best(document: &mut Document, report: &Report) {
    let header = [
        "workload",
        "threads",
        "throughput",
        "fair",
        "waiting",
        "fair",
    ];
    let mut table = Table::new(&header, 1..2);
    for case in &report.cases {
        // Locks that tie go on lines of their own.
        let lines = case.best_throughput.len().max(case.best_waiting.len());
        for line in 0..lines.max(1) {
            let mut row = match line {
                0 => vec![case.name(), case.threads.to_string()],
                _ => vec![String::new(); 2],
            };
            row.extend(leader(case, &case.best_throughput, line));
            row.extend(leader(case, &case.best_waiting, line));
            table.push(row);
        }
    }
    document.heading("Best for throughput, and for the longest wait (= marks a tie)");
    document.table(table);
}

/// One of `leaders` and its fairness, since a lock can lead by starving threads.
fn leader(case: &Case, leaders: &[String], line: usize) -> [String; 2] {
    let lock = leaders.get(line);
    let name = match (lock, line) {
        (Some(lock), 0) => lock.clone(),
        (Some(lock), _) => format!("= {lock}"),
        (None, 0) => ABSENT.to_owned(),
        (None, _) => String::new(),
    };
    let figures = lock.and_then(|lock| case.figures(lock));
    let fairness = figures.map(|figures| format!("{:.2}", figures.fairness.index));
    [name, fairness.unwrap_or_default()]
}
