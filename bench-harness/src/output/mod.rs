//! Results as text.
//!
//! What people read is first laid out as a [`Document`](document::Document),
//! which the table, Markdown and HTML forms then share.

mod comparison;
mod csv;
mod document;
mod listing;
mod units;

use serde::Serialize;

use crate::{Harness, Report};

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
