//! Results as text.
//!
//! What people read is first laid out as a [`Document`](document::Document),
//! which the table, Markdown and HTML forms then share.

mod chart;
mod comparison;
mod csv;
mod document;
mod html;
mod listing;
mod scorecard;
mod units;

use serde::Serialize;

use crate::targets::Score;
use crate::{Harness, Report};

pub(crate) use html::html;
pub(crate) use scorecard::headlines;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Table,
    Markdown,
    Json,
    Csv,
}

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

pub(crate) fn list(harness: &Harness, format: Format) -> String {
    let items = listing::items(harness);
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
