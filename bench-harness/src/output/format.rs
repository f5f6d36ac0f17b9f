//! Results in the format that the user chose.

use serde::Serialize;

use super::{comparison, csv, listing, scorecard};
use crate::judge::report::Report;
use crate::judge::targets::Score;
use crate::request::flags::Format;
use crate::request::registry::Registry;

pub(crate) fn report(report: &Report, format: Format) -> String {
    match format {
        Format::Table => comparison::document(report).to_text(),
        Format::Markdown => comparison::document(report).to_markdown(),
        Format::Json => json(report),
        Format::Csv => csv::comparison(report),
    }
}

pub(crate) fn scores(report: &Report, scores: &[Score], format: Format) -> String {
    #[derive(Serialize)]
    struct Scored<'a> {
        #[serde(flatten)]
        report: &'a Report,
        targets: &'a [Score],
    }

    match format {
        Format::Table => scorecard::document(report, scores).to_text(),
        Format::Markdown => scorecard::document(report, scores).to_markdown(),
        Format::Json => json(&Scored {
            report,
            targets: scores,
        }),
        Format::Csv => csv::scores(scores),
    }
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

fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results are plain data") + "\n"
}
