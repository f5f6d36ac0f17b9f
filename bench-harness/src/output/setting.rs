//! The words for where, when and under which load something was measured.

use super::document::Document;
use super::units::{counted, time};
use crate::judge::report::{Case, Report};

/// The machine, the rounds, and when the run was made.
pub(super) fn setting(report: &Report) -> String {
    let machine = &report.machine;
    let mut text = format!(
        "{}, {}, {} {}",
        machine.cpu_model.as_deref().unwrap_or("Unnamed processor"),
        counted(machine.cpus.len(), "CPU"),
        machine.os,
        machine.arch,
    );
    if let Some(first) = report.cases.first() {
        let durations = report.cases.iter().map(|case| case.duration_ns);
        let (least, most) = (
            durations.clone().fold(u64::MAX, u64::min),
            durations.fold(0, u64::max),
        );
        let rounds = || report.cases.iter().map(|case| case.rounds);
        let (fewest, many) = (
            rounds().fold(first.rounds, usize::min),
            rounds().fold(0, usize::max),
        );
        text += &match fewest < many {
            true => format!("; {fewest} to {many} rounds"),
            false => format!("; {}", counted(many, "round")),
        };
        text += &format!(" of {}", time(least as f64));
        if most > least {
            text += &format!(" to {}", time(most as f64));
        }
    }
    if let Some(date) = &report.date {
        text += &format!("; {}", date.split('T').next().unwrap_or(date));
    }
    if let Some(seed) = report.seed {
        text += &format!("; --seed {seed}");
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
    let thread = if case.cpus.is_empty() {
        "unpinned thread"
    } else {
        "pinned thread"
    };
    title += &format!(": {}", counted(case.threads, thread));
    if let Some(bystanders) = case.bystanders {
        title += &format!(" and {bystanders} computing");
    }
    for (nanos, place) in [(case.inside_ns, "inside"), (case.outside_ns, "outside")] {
        if nanos > 0 {
            title += &format!(", {} {place}", time(nanos as f64));
        }
    }
    title
}

/// The case as the flags would name it.
pub(super) fn short_title(workload: &str, threads: usize) -> String {
    format!("{workload}, {}", counted(threads, "thread"))
}

pub(super) fn add_notes(document: &mut Document, report: &Report) {
    if !report.notes.is_empty() {
        document.heading("Notes");
    }
    for note in &report.notes {
        document.paragraph(note);
    }
}
