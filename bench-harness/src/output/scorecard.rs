//! A `--targets` run, laid out for reading and as a chart.

use super::chart::{self, Bar};
use super::comparison::{add_faults, add_notes, preamble, setting};
use super::document::{Document, Table};
use super::units::{ABSENT, counted, number, time, times};
use crate::distinct::without_repeats;
use crate::judge::report::Report;
use crate::judge::targets::{Bound, Load, Measure, Score};

const LEGEND: &str = "A ratio is of medians over the rounds. own and peer are the medians \
    themselves, with throughput in Mops/s. fair is the lock's Jain index.";

pub(super) fn document(report: &Report, scores: &[Score]) -> Document {
    let mut document = preamble(report);
    document.paragraph(LEGEND);

    let group = |score: &Score| (score.target.load, score.target.measure);
    for (load, measure) in without_repeats(scores.iter().map(group), |a, b| a == b) {
        let header = [
            "lock", "against", "target", "measured", "own", "peer", "fair", "result",
        ];
        let mut table = Table::new(&header, 2..7);
        for score in scores
            .iter()
            .filter(|score| group(score) == (load, measure))
        {
            table.push(row(score));
        }
        document.heading(title(load, measure));
        document.table(table);
    }

    if report.has_faults() {
        document.heading("Faults");
    }
    for case in &report.cases {
        add_faults(&mut document, case);
    }
    add_notes(&mut document, report);
    let met = scores.iter().filter(|score| score.met).count();
    document.heading(format!("Met {met} of {}", counted(scores.len(), "target")));
    document
}

fn title(load: Option<Load>, measure: Measure) -> String {
    let measure = match measure {
        Measure::Throughput => "throughput",
        Measure::LongestWait => "longest wait",
        Measure::Evenness => "least served thread over the most",
        Measure::Bytes => "Size in bytes",
        Measure::ExtraBytes => "Bytes added to the inner lock",
    };
    match load {
        Some(load) => format!("{}: {measure}", describe(load)),
        None => measure.to_owned(),
    }
}

fn describe(load: Load) -> String {
    format!("{}, {}", load.workload, counted(load.threads, "thread"))
}

fn row(score: &Score) -> Vec<String> {
    type Show = fn(f64) -> String;

    let target = &score.target;
    let whole: Show = |bytes| bytes.to_string();
    let (relative, absolute): (Show, Show) = match target.measure {
        Measure::Throughput => (times, |rate| number(rate / 1e6)),
        Measure::LongestWait => (times, time),
        Measure::Evenness => (number, number),
        Measure::Bytes | Measure::ExtraBytes => (whole, whole),
    };
    let cell = |value: Option<f64>, show: Show| value.map_or_else(|| ABSENT.to_owned(), show);
    vec![
        target.lock.to_owned(),
        target.peer.unwrap_or(ABSENT).to_owned(),
        match target.bound {
            Bound::AtLeast(limit) => format!("≥ {}", relative(limit)),
            Bound::AtMost(limit) => format!("≤ {}", relative(limit)),
        },
        cell(score.measured, relative),
        cell(score.own_value, absolute),
        cell(score.peer_value, absolute),
        cell(score.fairness, |index| format!("{index:.2}")),
        if score.met { "met" } else { "MISSED" }.to_owned(),
    ]
}

/// The headline ratios as a standalone SVG, all turned so that more is better.
pub(crate) fn headlines(report: &Report, scores: &[Score]) -> String {
    let headlines = scores.iter().filter(|score| score.target.headline);
    let bars: Vec<Bar> = headlines.filter_map(bar).collect();
    let title = "Throughput (blue) and longest wait (orange) against parking_lot";
    chart::ratios(title, &setting(report), &bars)
}

fn bar(score: &Score) -> Option<Bar> {
    let load = score.target.load?;
    let ratio = score.measured.filter(|&ratio| ratio > 0.0)?;
    let waiting = score.target.measure == Measure::LongestWait;
    let value = if waiting { ratio.recip() } else { ratio };

    let mut note = times(value) + if waiting { " shorter" } else { "" };
    if load.threads > 1 {
        note += &format!(", fairness {:.2}", score.fairness?);
    }
    Some(Bar {
        label: format!("{} · {}", score.target.lock, describe(load)),
        value,
        note,
        colour: usize::from(waiting),
    })
}
