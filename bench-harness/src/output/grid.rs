//! Every lock against every load, as ratios.

use super::advice::advice;
use super::comparison::marked_ratio;
use super::document::{Document, Table};
use super::units::{ABSENT, time};
use crate::distinct::without_repeats;
use crate::judge::figures::Figures;
use crate::judge::report::{Case, Report};
use crate::judge::states::State;
use crate::judge::stats::Estimate;

type Pick = fn(&Figures) -> Option<&Estimate>;

/// The grid, and which lock to take for what. It is cut to fit `width` characters.
pub(super) fn add_glance(document: &mut Document, report: &Report, width: usize) {
    let cases: Vec<&Case> = report.cases.iter().collect();
    let tables = grids(&cases, width);
    if tables.is_empty() {
        return;
    }
    document.heading("At a glance");
    document.paragraph(key(&cases));
    tables.into_iter().for_each(|table| document.table(table));
    document.paragraph(advice(report));
}

/// A table for each lock that ratios are to, and more where one would be too wide.
pub(super) fn grids(cases: &[&Case], width: usize) -> Vec<Table> {
    let first = |case: &Case| Some(case.results.first()?.lock.clone());
    let mut tables = Vec::new();
    for baseline in without_repeats(cases.iter().filter_map(|case| first(case)), |a, b| a == b) {
        let mut cases = cases.to_vec();
        cases.retain(|case| first(case).as_ref() == Some(&baseline));
        let locks = cases.iter().flat_map(|case| case.measured());
        let locks = locks.map(|(lock, _)| lock).filter(|&lock| lock != baseline);
        let locks = without_repeats(locks, |a, b| a == b);

        let mut rest = &locks[..];
        while !rest.is_empty() {
            let table = |count: usize| grid(&baseline, &cases, &rest[..count]);
            let count = 1
                + (2..=rest.len())
                    .take_while(|&count| table(count).width() <= width)
                    .count();
            tables.push(table(count));
            rest = &rest[count..];
        }
    }
    tables
}

fn grid(baseline: &str, cases: &[&Case], locks: &[&str]) -> Table {
    let corner = format!("to {baseline}");
    let mut table = Table::new(&[&[&*corner], locks].concat(), 1..=locks.len());
    for case in cases {
        let mut row = |label: String, pick: Pick| {
            let cell = |lock: &&str| {
                let result = case.results.iter().find(|result| result.lock == *lock)?;
                let ratio =
                    marked_ratio(pick(result.figures()?)?, pick(case.results[0].figures()?)?);
                let barred = case.barred.iter().any(|bar| bar.lock == *lock);
                Some(if barred { format!("!{ratio}") } else { ratio })
            };
            if locks.iter().any(|lock| cell(lock).is_some()) {
                let cells = locks
                    .iter()
                    .map(|lock| cell(lock).unwrap_or_else(|| ABSENT.to_owned()));
                table.push([label].into_iter().chain(cells).collect());
            }
        };
        let mixed = if State::all_in(case).len() > 1 {
            "*"
        } else {
            ""
        };
        let label = format!("{}, {}{mixed}", case.name(), case.threads);
        row(label, |figures| Some(&figures.throughput));
        if case.is_about_delay() {
            row("· delay".to_owned(), Figures::delay);
        }
    }
    table
}

fn key(cases: &[&Case]) -> String {
    let mut key = "Ratios of throughput by workload and threads, and of delay, where less is \
        better. = marks a tie, ? rounds too noisy to tell, and ! a lock that is not ranked."
        .to_owned();
    let states: Vec<Vec<State>> = cases.iter().map(|case| State::all_in(case)).collect();
    let times = || states.iter().flatten().map(|state| state.0);
    if let Some((least, most)) = times().reduce(f64::min).zip(times().reduce(f64::max)) {
        let range = without_repeats([time(least), time(most)], |a, b| a == b);
        key += &format!(" A cache line moved in {}.", range.join(" to "));
    }
    if states.iter().any(|states| states.len() > 1) {
        key += " * merges rounds on near and on far cores.";
    }
    key
}
