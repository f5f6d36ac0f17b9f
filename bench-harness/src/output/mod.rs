//! Results as tables, files and a page.
//!
//! What people read is first laid out as a [`Document`](document::Document),
//! which the table, Markdown and HTML forms then share.

mod advice;
mod changes;
mod comparison;
mod csv;
mod destination;
mod document;
mod format;
mod grid;
mod headlines;
mod listing;
mod page;
mod plots;
mod ratios;
mod scorecard;
mod setting;
mod states;
mod svg;
mod units;
mod verdict;

pub(crate) use destination::Destination;
pub(crate) use format::{changes, list, report};
pub(crate) use page::page;
pub(crate) use ratios::ratios;
