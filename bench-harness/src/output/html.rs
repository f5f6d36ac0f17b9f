//! The HTML report: one file, with no script and nothing to fetch.

use super::chart::{self, Bar, Scale, Series};
use super::comparison::{LEGEND, add_best, add_case, add_notes, preamble, title};
use super::document::{Document, escape_html};
use super::units::{counted, number};
use crate::distinct::without_repeats;
use crate::judge::report::{Case, Figures, Report};

pub(crate) fn html(report: &Report) -> String {
    let mut summary = preamble(report);
    summary.paragraph(LEGEND);
    add_notes(&mut summary, report);
    let mut verdict = Document::default();
    add_best(&mut verdict, report);

    let (mut links, mut sections) = (String::new(), String::new());
    let names = report.cases.iter().map(|case| &case.workload);
    for (index, name) in without_repeats(names, |a, b| a == b)
        .into_iter()
        .enumerate()
    {
        let cases: Vec<&Case> = report
            .cases
            .iter()
            .filter(|case| case.workload == *name)
            .collect();
        let name = escape_html(name);
        links += &format!("<a href=\"#workload-{index}\">{name}</a>\n");
        sections += &format!("<h2 id=\"workload-{index}\">{name}</h2>\n");
        sections += &trends(&cases);
        sections.extend(cases.into_iter().map(details));
    }

    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>Lock comparison</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
         <h1>Lock comparison</h1>\n<nav>\n{links}<a href=\"#verdict\">verdict</a>\n</nav>\n\
         {summary}{sections}<h2 id=\"verdict\">Verdict</h2>\n{verdict}</body>\n</html>\n",
        style = include_str!("report.css"),
        summary = summary.to_html(),
        verdict = verdict.to_html(),
    )
}

/// Charts across the cases of one workload: by threads, and along its sweep.
fn trends(cases: &[&Case]) -> String {
    let mut charts = Vec::new();
    for first in without_repeats(cases, |a, b| a.point == b.point) {
        let mut line: Vec<&Case> = cases
            .iter()
            .copied()
            .filter(|c| c.point == first.point)
            .collect();
        line.sort_by_key(|case| case.threads);
        charts.extend(trend(&first.name(), "threads", &line, |case| {
            case.threads.to_string()
        }));
    }
    for first in without_repeats(cases, |a, b| a.threads == b.threads) {
        let line: Vec<&Case> = cases
            .iter()
            .copied()
            .filter(|c| c.threads == first.threads)
            .collect();
        let (subject, axis) = (counted(first.threads, "thread"), first.parameter.as_deref());
        let label = |case: &Case| case.point.clone().unwrap_or_default();
        charts.extend(trend(&subject, axis.unwrap_or_default(), &line, label));
    }
    gallery(&charts)
}

/// Throughput along `cases` with fairness beside it, if they make a line.
fn trend(subject: &str, axis: &str, cases: &[&Case], label: fn(&Case) -> String) -> Vec<String> {
    if cases.len() < 2 {
        return Vec::new();
    }
    let labels: Vec<String> = cases.iter().copied().map(label).collect();
    let draw = |what: &str, value: fn(&Figures) -> f64| {
        let locks = cases[0].results.iter().enumerate();
        let series = locks.map(|(colour, result)| Series {
            name: &result.lock,
            values: cases
                .iter()
                .map(|case| case.figures(&result.lock).map(value))
                .collect(),
            colour,
        });
        let title = format!("{what}: {subject}");
        chart::lines(
            &title,
            (axis, &labels),
            Scale::Linear,
            &series.collect::<Vec<_>>(),
        )
    };

    let mut charts = vec![draw("Throughput in Mops/s", |f| f.throughput.median / 1e6)];
    if cases.iter().any(|case| case.threads > 1) {
        charts.push(draw("Fairness index", |f| f.fairness.index));
    }
    charts
}

/// The table and charts of one case.
fn details(case: &Case) -> String {
    let mut document = Document::default();
    document.heading(title(case));
    add_case(&mut document, case);

    // A lock's colour follows its place in the table, faults included.
    let results = case.results.iter().enumerate();
    let locks: Vec<Entry<'_>> = results
        .filter_map(|(colour, result)| Some((colour, result.lock.as_str(), result.figures()?)))
        .collect();
    let charts = match (locks.len(), case.threads) {
        (0, _) => Vec::new(),
        (_, 1) => vec![throughput(&locks), waits(&locks)],
        _ => vec![throughput(&locks), shares(&locks), waits(&locks)],
    };
    document.to_html() + &gallery(&charts)
}

/// A lock's colour, name and figures.
type Entry<'a> = (usize, &'a str, &'a Figures);

fn throughput(locks: &[Entry<'_>]) -> String {
    let bar = |&(colour, lock, figures): &Entry<'_>| {
        let value = figures.throughput.median / 1e6;
        let mut note = number(value);
        if figures.per_thread.len() > 1 {
            note += &format!(", fairness {:.2}", figures.fairness.index);
        }
        Bar {
            label: lock.to_owned(),
            value,
            note,
            colour,
        }
    };
    chart::bars(
        "Throughput in Mops/s",
        &locks.iter().map(bar).collect::<Vec<_>>(),
    )
}

fn shares(locks: &[Entry<'_>]) -> String {
    let rows: Vec<_> = locks
        .iter()
        .map(|&(_, lock, f)| (lock, &f.per_thread[..]))
        .collect();
    chart::shares("Each thread's share of the acquisitions", &rows)
}

fn waits(locks: &[Entry<'_>]) -> String {
    let labels = ["50", "90", "99", "99.9", "99.99", "max"].map(str::to_owned);
    let series = locks.iter().filter_map(|&(colour, name, figures)| {
        let w = figures.waits.as_ref()?;
        let nanos = [
            w.p50_ns, w.p90_ns, w.p99_ns, w.p999_ns, w.p9999_ns, w.max_ns,
        ];
        let values = nanos.map(|nanos| Some(nanos as f64)).to_vec();
        Some(Series {
            name,
            values,
            colour,
        })
    });
    let series: Vec<_> = series.collect();
    chart::lines(
        "Wait distribution",
        ("percentile", &labels),
        Scale::Time,
        &series,
    )
}

fn gallery(charts: &[String]) -> String {
    match charts {
        [] => String::new(),
        _ => format!("<div class=\"charts\">\n{}</div>\n", charts.concat()),
    }
}
