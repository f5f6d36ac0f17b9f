//! Results as tables, files and a page.
//!
//! What people read is first laid out as a [`Document`](document::Document),
//! which the table, Markdown and HTML forms then share.

mod chart;
mod comparison;
mod csv;
mod destination;
mod document;
mod format;
mod html;
mod listing;
mod scorecard;
mod units;

pub(crate) use destination::Destination;
pub(crate) use format::{list, report, scores};
pub(crate) use html::html;
pub(crate) use scorecard::headlines;
