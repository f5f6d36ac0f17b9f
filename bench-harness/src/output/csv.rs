//! Results as CSV, with a record for each lock in each case.

use serde::Serialize;

use super::document::printable;
use super::listing::Item;
use crate::judge::figures::Figures;
use crate::judge::report::{Case, Report};
use crate::judge::states::State;
use crate::judge::targets::score::{Bound, PointScore, Score};
use crate::measure::role::Role;

const ROLES: [Role; 4] = [Role::Busy, Role::Reader, Role::Writer, Role::Occasional];
const ROLE_FIELDS: [&str; 5] = ["ops_per_second", "p50_ns", "p99_ns", "longest_ns", "gap_ns"];

pub(super) fn comparison(report: &Report) -> String {
    #[rustfmt::skip]
    const HEADER: &[&str] = &[
        "workload", "point", "threads", "pinned", "inside_ns", "outside_ns", "lock", "status",
        "reason", "ops_per_second", "spread", "baseline", "ratio", "tie", "fairness",
        "least_over_most", "cpu_ns", "per_thread", "per_node", "wait_p50_ns", "wait_p99_ns",
        "wait_p999_ns", "wait_max_ns", "standing", "stall_ns",
    ];
    let mut records = Vec::new();
    for case in &report.cases {
        for result in &case.results {
            let (status, reason) = result.outcome.status();
            let mut record = vec![
                text(&case.workload),
                optional(case.point.as_deref().map(text)),
                case.threads.to_string(),
                (!case.cpus.is_empty()).to_string(),
                case.inside_ns.to_string(),
                case.outside_ns.to_string(),
                text(&result.lock),
                status.to_owned(),
                text(reason),
            ];
            record.extend(
                result
                    .figures()
                    .into_iter()
                    .flat_map(|f| figure_fields(case, f)),
            );
            records.push(record);
        }
    }
    let of_role = |role: Role| ROLE_FIELDS.map(|field| format!("{}_{field}", role.name()));
    let of_roles = ROLES.map(of_role);
    let header = HEADER
        .iter()
        .copied()
        .chain(of_roles.as_flattened().iter().map(String::as_str))
        .chain(["line_ns"]);
    write(&header.collect::<Vec<_>>(), records)
}

fn figure_fields(case: &Case, figures: &Figures) -> Vec<String> {
    let per_node = figures
        .per_node
        .iter()
        .map(|(node, sum)| format!("node{node}:{sum}"));
    let mut fields = vec![
        format!("{:.0}", figures.throughput.median),
        figures.throughput.spread().to_string(),
        text(&case.results[0].lock),
        optional(figures.ratio),
        figures.tie.to_string(),
        figures.fairness.index.to_string(),
        figures.fairness.least_over_most.to_string(),
        optional(figures.cpu_ns),
        spaced(&figures.per_thread),
        spaced(per_node),
    ];
    let waits = figures
        .waits
        .as_ref()
        .map(|w| [w.p50_ns, w.p99_ns, w.p999_ns, w.max_ns]);
    fields.extend((0..4).map(|index| optional(waits.map(|waits| waits[index]))));
    fields.push(optional(figures.standing.map(name)));
    fields.push(optional(
        figures.stall_ns.as_ref().map(|stall| stall.median),
    ));
    for role in ROLES.map(|role| figures.role(role)) {
        let visits = role.and_then(|role| role.visits.as_ref());
        let times = visits.map(|v| [&v.p50_ns, &v.p99_ns, &v.longest_ns, &v.longest_gap_ns]);
        fields.push(optional(role.map(|role| role.throughput.median.round())));
        fields.extend((0..4).map(|index| optional(times.map(|times| times[index].median))));
    }
    fields.push(line_times(case));
    fields
}

pub(super) fn scores(report: &Report) -> String {
    #[rustfmt::skip]
    const HEADER: &[&str] = &[
        "lock", "workload", "threads", "measure", "peer", "at_least", "at_most", "measured", "met",
        "own_value", "peer_value", "family", "or_within_ns", "points", "line_ns",
    ];
    let point = |PointScore { load, measured, .. }: &PointScore| {
        let measured = optional(measured.map(|measured| format!("{measured:.4}")));
        format!("{}@{}={measured}", load.workload, load.threads)
    };
    let record = |score: &Score| {
        let (at_least, at_most) = match score.bound {
            Bound::AtLeast(limit) => (Some(limit), None),
            Bound::AtMost(limit) => (None, Some(limit)),
        };
        vec![
            text(&score.lock),
            optional(score.load.as_ref().map(|load| text(&load.workload))),
            optional(score.load.as_ref().map(|load| load.threads)),
            name(score.measure),
            optional(score.peer.as_deref().map(text)),
            optional(at_least),
            optional(at_most),
            optional(score.measured),
            score.met.to_string(),
            optional(score.own_value),
            optional(score.peer_value),
            optional(score.family.as_deref().map(text)),
            optional(score.or_within_ns),
            text(&spaced(score.points.iter().map(point))),
            optional(
                score
                    .load
                    .as_ref()
                    .and_then(|load| load.case_in(&report.cases))
                    .map(line_times),
            ),
        ]
    };
    write(HEADER, report.targets.iter().map(record))
}

/// The time to move a line in each state, the commonest first.
fn line_times(case: &Case) -> String {
    spaced(State::all_in(case).iter().map(|state| state.0))
}

/// The name of a variant, as the JSON has it.
fn name(variant: impl Serialize) -> String {
    let value = serde_json::to_value(variant).unwrap_or_default();
    optional(value.as_str())
}

pub(super) fn listing(items: &[Item<'_>]) -> String {
    let record = |item: &Item<'_>| {
        let (name, kind, about) = (text(item.name), text(item.kind), text(item.about));
        vec![
            name,
            kind,
            about,
            optional(item.bytes),
            spaced(&item.points),
        ]
    };
    write(
        &["name", "kind", "about", "bytes", "points"],
        items.iter().map(record),
    )
}

/// Keeps a spreadsheet from taking `text` for a formula. Quoting alone does not.
fn text(text: &str) -> String {
    match text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        true => format!("'{}", printable(text)),
        false => printable(text),
    }
}

fn optional(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

fn spaced(values: impl IntoIterator<Item = impl ToString>) -> String {
    let values: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
    values.join(" ")
}

/// Short records are padded with empty fields.
fn write(header: &[&str], records: impl IntoIterator<Item = Vec<String>>) -> String {
    const IN_MEMORY: &str = "writing to memory cannot fail";

    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header).expect(IN_MEMORY);
    for mut record in records {
        record.resize(header.len(), String::new());
        writer.write_record(record).expect(IN_MEMORY);
    }
    String::from_utf8(writer.into_inner().expect(IN_MEMORY)).expect("every field is a string")
}
