//! Results in the format that the user chose.

use serde::Serialize;

use super::changes::add_changes;
use super::comparison::{LEGEND, add_case};
use super::document::{Document, TERMINAL_WIDTH};
use super::grid::add_glance;
use super::headlines::add_headlines;
use super::scorecard::{add_scores, total};
use super::setting::{add_notes, setting};
use super::verdict::{add_faults, add_verdict};
use super::{csv, listing};
use crate::judge::changes::Changes;
use crate::judge::report::Report;
use crate::request::flags::Format;
use crate::request::registry::Registry;

/// CSV has no place for `changes`; see [`changes`].
pub(crate) fn report(report: &Report, changes: Option<&Changes>, format: Format) -> String {
    #[derive(Serialize)]
    struct Compared<'a> {
        #[serde(flatten)]
        report: &'a Report,
        #[serde(skip_serializing_if = "Option::is_none")]
        changes: Option<&'a Changes>,
    }

    match format {
        Format::Table => document(report, changes, TERMINAL_WIDTH).to_text(),
        Format::Markdown => document(report, changes, usize::MAX).to_markdown(),
        Format::Json => json(&Compared { report, changes }),
        Format::Csv if report.targets.is_empty() => csv::comparison(report),
        Format::Csv => csv::scores(report),
    }
}

pub(crate) fn changes(changes: &Changes) -> String {
    let mut document = Document::default();
    add_changes(&mut document, changes);
    document.to_text()
}

pub(crate) fn list(registry: &Registry, format: Format) -> String {
    let items = listing::items(registry);
    match format {
        Format::Table => listing::document(&items).to_text(),
        Format::Markdown => listing::document(&items).to_markdown(),
        Format::Json => json(&items),
        Format::Csv => csv::listing(&items),
    }
}

/// A terminal shows the end of its output, so the conclusions come last.
fn document(report: &Report, changes: Option<&Changes>, width: usize) -> Document {
    let mut document = Document::default();
    document.paragraph(setting(report));
    if !report.targets.is_empty() {
        add_scores(&mut document, report);
        add_notes(&mut document, report);
        add_headlines(&mut document, &report.targets);
        document.heading(total(&report.targets));
    } else if report.cases.is_empty() {
        add_notes(&mut document, report);
    } else {
        document.paragraph(LEGEND);
        report
            .cases
            .iter()
            .for_each(|case| add_case(&mut document, report, case));
        add_notes(&mut document, report);
        add_verdict(&mut document, report);
        add_glance(&mut document, report, width);
    }
    add_faults(&mut document, report);
    changes.inspect(|changes| add_changes(&mut document, changes));
    document
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results are plain data") + "\n"
}
