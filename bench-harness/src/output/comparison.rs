//! The table of one case.

use super::document::{Document, Table};
use super::setting::title;
use super::states::add_states;
use super::units::{ABSENT, or_absent, rate, time, times};
use crate::judge::figures::{Figures, RoleFigures, Visits};
use crate::judge::report::{Case, Report};
use crate::judge::standing::Standing;
use crate::judge::stats::{Estimate, ratio};
use crate::measure::role::Role;

pub(super) const LEGEND: &str = "ops/s is the median of the rounds, ± their median deviation. \
    A ratio is to the first lock; = marks a tie, and ? rounds too noisy to tell. fair is Jain's \
    index and even is the least served thread over the most: 1 is best. p50 and p99 time a visit, \
    from lock to the end of unlock; - is too short for the clock. stall is a round's longest \
    visit or gap between turns. cpu is for each acquisition.";

/// A visit includes two readings of the clock, so one that takes no more than
/// this many says nothing about the lock.
const READINGS: f64 = 4.0;

/// A title, and how to fill in a lock's cell.
type Column<'a> = (String, Box<dyn Fn(&Figures) -> String + 'a>);

fn column<'a>(title: impl Into<String>, cell: impl Fn(&Figures) -> String + 'a) -> Column<'a> {
    (title.into(), Box::new(cell))
}

/// The case's heading, its table, and what does not fit into that.
pub(super) fn add_case(document: &mut Document, report: &Report, case: &Case) {
    let mut columns = columns(case, READINGS * report.clock_floor_ns.unwrap_or(0) as f64);
    let is_blank =
        |(_, cell): &Column<'_>| case.measured().all(|(_, figures)| cell(figures) == ABSENT);
    // The first column stays, since it also holds the status of a fault.
    columns
        .extract_if(1.., |column| is_blank(column))
        .for_each(drop);

    let titles = columns.iter().map(|(title, _)| title.as_str());
    let header: Vec<&str> = ["lock"].into_iter().chain(titles).collect();
    let mut table = Table::new(&header, 1..header.len());
    for result in &case.results {
        let mut row = vec![result.lock.clone()];
        match result.figures() {
            Some(figures) => row.extend(columns.iter().map(|(_, cell)| cell(figures))),
            None if result.outcome.blames_workload() => row.push("not measured".to_owned()),
            None => row.push(result.outcome.status().0.to_owned()),
        }
        table.push(row);
    }
    document.heading(title(case));
    document.table(table);
    add_states(document, case);

    for (lock, figures) in case.measured() {
        if let Some(regimes) = figures.regimes {
            let (slow, fast) = (rate(regimes.slow), rate(regimes.fast));
            document.paragraph(format!(
                "{lock} has two regimes: it ran as fast as {fast} and as slow as {slow} ops/s."
            ));
        }
        if !figures.per_node.is_empty() {
            let sums = figures
                .per_node
                .iter()
                .map(|(node, sum)| format!("{sum} on node {node}"));
            document.paragraph(format!("{lock}: {}", sums.collect::<Vec<_>>().join(", ")));
        }
    }
}

/// Times up to `floor` are left out.
fn columns(case: &Case, floor: f64) -> Vec<Column<'_>> {
    let first = case.results.first().and_then(|result| result.figures());
    let above_floor =
        move |nanos: Option<f64>| or_absent(nanos.filter(|&nanos| nanos > floor), time);
    let relative = move |figures: &Figures, pick: fn(&Figures) -> Option<&Estimate>| {
        let pair = pick(figures).zip(first.and_then(pick));
        pair.map_or_else(
            || ABSENT.to_owned(),
            |(own, first)| marked_ratio(own, first),
        )
    };
    let roles: &[RoleFigures] = case
        .measured()
        .next()
        .map_or(&[], |(_, figures)| &figures.roles);
    let has_guest = roles.iter().any(RoleFigures::is_timed_guest);

    let mut columns = vec![
        column("ops/s", |f| rate(f.throughput.median)),
        column("±", |f| format!("{:.0}%", f.throughput.spread() * 100.0)),
        column("ratio", move |f| relative(f, |f| Some(&f.throughput))),
    ];
    if case.threads > 1 {
        columns.push(column("fair", |f| format!("{:.2}", f.fairness.index)));
    }
    if case.threads > 1 && !has_guest {
        columns.push(column("even", |f| {
            format!("{:.2}", f.fairness.least_over_most)
        }));
    }
    for &RoleFigures { role, guest, .. } in roles {
        let titled = |what: &str| match roles.len() {
            1 => what.to_owned(),
            _ => format!("{}\n{what}", role.name()),
        };
        let percentile = |title: String, pick: fn(&Visits) -> &Estimate| {
            let nanos = move |f: &Figures| Some(pick(f.role(role)?.visits.as_ref()?).median);
            column(title, move |f| above_floor(nanos(f)))
        };
        let mut p99 = "p99".to_owned();
        if guest && role == Role::Writer {
            let writes = |f: &Figures| Some(f.guest()?.throughput.median);
            columns.push(column(titled("ops/s"), move |f| or_absent(writes(f), rate)));
        } else if guest || roles.len() == 1 {
            columns.push(percentile(titled("p50"), |visits| &visits.p50_ns));
        } else {
            p99 = titled("p99");
        }
        columns.push(percentile(p99, |visits| &visits.p99_ns));
        if guest {
            columns.push(column("p99\nratio", move |f| {
                relative(f, Figures::guest_p99)
            }));
        }
    }
    if roles.is_empty() {
        // A file from before visits were timed.
        columns.extend([
            column("wait\np50", move |f| {
                above_floor(f.waits.as_ref().map(|w| w.p50_ns as f64))
            }),
            column("wait\np99", move |f| {
                above_floor(f.waits.as_ref().map(|w| w.p99_ns as f64))
            }),
            column("wait\np99.9", move |f| {
                above_floor(f.waits.as_ref().map(|w| w.p999_ns as f64))
            }),
            column("wait\nmax", move |f| {
                above_floor(f.waits.as_ref().map(|w| w.max_ns as f64))
            }),
        ]);
    }
    if ["condvar", "pool"].contains(&&*case.workload) {
        columns.push(column("longest\nwait", move |f| {
            above_floor(f.longest_visit().map(|visit| visit.median))
        }));
    }
    columns.push(column("stall", move |f| {
        above_floor(f.stall_ns.as_ref().map(|stall| stall.median))
    }));
    if !has_guest {
        columns.push(column("cpu", |f| or_absent(f.cpu_ns, time)));
    }
    columns
}

/// The ratio of the medians, marked unless the two clearly differ.
pub(super) fn marked_ratio(own: &Estimate, first: &Estimate) -> String {
    let mark = match Standing::of(own, first) {
        _ if std::ptr::eq(own, first) => "",
        Standing::Tie => "=",
        Standing::Unclear => "?",
        Standing::Higher | Standing::Lower => "",
    };
    or_absent(ratio(own.median, first.median), |ratio| {
        mark.to_owned() + &times(ratio)
    })
}
