//! The scores of a `--targets` run, as tables.

use super::document::{Document, Table};
use super::states::{add_mixed_cases, line_times};
use super::units::{ABSENT, counted, number, or_absent, rate, time, times};
use crate::distinct::without_repeats;
use crate::judge::report::Report;
use crate::judge::targets::score::{Bound, Measure, Score};

const LEGEND: &str = "Each row is a target at the worst of its points, which is named as a \
    workload and its threads. own and peer are medians over the rounds there. A miss counts the \
    points that missed. line is the time to move a cache line between CPUs there, and has two \
    figures where rounds on near and on far cores are merged.";

pub(super) fn add_scores(document: &mut Document, report: &Report) {
    let scores = &report.targets;
    document.paragraph(LEGEND);
    for heading in without_repeats(scores.iter().map(title), |a, b| a == b) {
        let rows = || scores.iter().filter(|score| title(score) == heading);
        let mut header = vec![
            "lock",
            "against",
            "target",
            "measured",
            "own",
            "peer",
            "worst point",
            "line",
            "result",
        ];
        if rows().any(|score| score.longest_waits_ns.is_some()) {
            header.push("longest wait\nown/peer");
        }
        let mut table = Table::new(&header, (2..6).chain([7, 9]));
        rows().for_each(|score| table.push(row(report, score)));
        document.heading(heading);
        document.table(table);
    }
    add_mixed_cases(document, report);
}

pub(super) fn total(scores: &[Score]) -> String {
    let met = scores.iter().filter(|score| score.met).count();
    format!("Met {met} of {}", counted(scores.len(), "target"))
}

/// The family of loads, and what is measured under it.
pub(super) fn title(score: &Score) -> String {
    let measure = match score.measure {
        Measure::Throughput => "throughput",
        Measure::Writes => "writes",
        Measure::LongestWait => "longest wait",
        Measure::LongestVisit => "longest visit",
        Measure::CpuTime => "processor time",
        Measure::ServiceTime => "time to serve them all",
        Measure::P99Visit => "99th percentile",
        Measure::P90Wait => "90th percentile of waits",
        Measure::LeastOverMost => "least served thread over the most",
        Measure::JainDifference => "Jain's index, less the peer's",
        Measure::StarvedThreads => "readers that starve",
        Measure::Bytes => "bytes",
        Measure::CondvarBytes => "bytes of the condition variable",
        Measure::ExtraBytes => "bytes, less the peer's",
    };
    let workload = score.load.as_ref().map_or("size", |load| &load.workload);
    format!("{}: {measure}", score.family.as_deref().unwrap_or(workload))
}

fn worst_point(score: &Score) -> Option<String> {
    let load = score.load.as_ref()?;
    Some(format!("{}, {}", load.workload, load.threads))
}

fn row(report: &Report, score: &Score) -> Vec<String> {
    type Show = fn(f64) -> String;

    let whole: Show = |count| count.to_string();
    let index: Show = |index| format!("{index:.2}");
    let (relative, absolute): (Show, Show) = match score.measure {
        Measure::Throughput | Measure::Writes => (times, rate),
        measure if measure.is_time() => (if score.is_ratio() { times } else { time }, time),
        Measure::LeastOverMost => (number, number),
        Measure::JainDifference => (|difference| format!("{difference:+.3}"), index),
        _ => (whole, whole),
    };
    let bound = match score.bound {
        Bound::AtLeast(limit) => format!("≥ {}", relative(limit)),
        Bound::AtMost(limit) => format!("≤ {}", relative(limit)),
    };
    let or_within = score
        .or_within_ns
        .map(|nanos| format!(" or {}", time(nanos)));
    // A near miss must not round to its bound.
    let measured = |value: f64| match relative(value) {
        shown if score.met || shown != relative(score.bound.limit()) => shown,
        _ if score.is_ratio() => format!("{value:.4}×"),
        _ if score.measure.is_time() => format!("{value:.0}ns"),
        _ => format!("{value:.4}"),
    };
    let line = score
        .load
        .as_ref()
        .and_then(|load| line_times(load.case_in(&report.cases)?));
    let missed = score.points.iter().filter(|point| !point.met).count();
    vec![
        score.lock.clone(),
        score.peer.as_deref().unwrap_or(ABSENT).to_owned(),
        bound + or_within.as_deref().unwrap_or_default(),
        or_absent(score.measured, measured),
        or_absent(score.own_value, absolute),
        or_absent(score.peer_value, absolute),
        worst_point(score).unwrap_or_else(|| ABSENT.to_owned()),
        line.unwrap_or_else(|| ABSENT.to_owned()),
        match (score.met, score.points.len()) {
            (true, _) => "met".to_owned(),
            (false, ..=1) => "MISSED".to_owned(),
            (false, points) => format!("MISSED {missed}/{points}"),
        },
        score
            .longest_waits_ns
            .map_or_else(String::new, |waits| waits.map(time).join("/")),
    ]
}
