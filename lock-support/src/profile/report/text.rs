//! The report, as text.

use super::{Advice, Entry, Report, Site};
use core::cmp::Reverse;
use core::fmt::{Display, Formatter, Result};
use std::string::{String, ToString};
use std::{format, time::Duration, vec::Vec};

/// The length of each ranking.
const ENTRIES: usize = 5;
/// The most places in a list, which also ends at the first with less than this share.
const SITES: usize = 3;
const LEAST_SHARE: f64 = 0.01;

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "Lock profile of {}", time(self.elapsed))?;
        if self.entries.is_empty() {
            return writeln!(f, "\nNo lock was taken while recording.");
        }

        let waited_for: Vec<_> = self.entries.iter().filter(|it| it.waits > 0).collect();
        match waited_for.is_empty() {
            true => writeln!(f, "\nNo thread waited for a lock.")?,
            false => ranking(f, "Most time lost waiting", &waited_for, waits)?,
        }
        let mut busiest: Vec<_> = (self.entries.iter().filter(|it| it.acquisitions > 0)).collect();
        busiest.sort_by_key(|it| Reverse(it.acquisitions));
        ranking(f, "Busiest", &busiest, acquisitions)?;

        let mut sites = self.entries.iter().flat_map(|it| &it.sites);
        if sites.any(|it| it.file.is_none()) {
            writeln!(
                f,
                "\nFor files, lines and inlined functions, build with debug information and do not \
                 strip it:\nset `debug = \"limited\"` under `[profile.release]` in Cargo.toml."
            )?;
        }
        Ok(())
    }
}

fn ranking(
    f: &mut Formatter<'_>,
    title: &str,
    entries: &[&Entry],
    describe: fn(&mut Formatter<'_>, &Entry) -> Result,
) -> Result {
    writeln!(f, "\n{title}")?;
    for (rank, entry) in (1..).zip(entries.iter().take(ENTRIES)) {
        write!(f, "\n{rank}. ")?;
        if let Some(name) = &entry.name {
            write!(f, "{name}: ")?;
        }
        if entry.locks > 1 {
            write!(f, "{} locks, ", count(entry.locks as u64))?;
        }
        describe(f, entry)?;
    }
    match entries.len().saturating_sub(ENTRIES) {
        0 => Ok(()),
        more => writeln!(f, "\n   and {more} more"),
    }
}

fn waits(f: &mut Formatter<'_>, entry: &Entry) -> Result {
    let (waits, plural) = (count(entry.waits), plural(entry.waits));
    let [total, p99, longest] = [entry.waited, entry.p99, entry.longest].map(time);
    writeln!(
        f,
        "{total} in {waits} wait{plural}, 99th percentile {p99}, longest {longest}"
    )?;
    sites(f, "waited at", &entry.waiters)?;
    sites(f, "held until", &entry.holders)
}

fn acquisitions(f: &mut Formatter<'_>, entry: &Entry) -> Result {
    let (taken, plural) = (count(entry.acquisitions), plural(entry.acquisitions));
    let reads = percent(entry.read_share);
    write!(f, "{taken} acquisition{plural}, {reads} reads")?;
    match entry.dominant_share {
        Some(share) => writeln!(f, ", {} by the dominant thread", percent(share))?,
        None => writeln!(f, ", too few samples to find a dominant thread")?,
    }
    sites(f, "taken at", &entry.sites)?;
    writeln!(f, "   {}", entry.advice)
}

fn sites(f: &mut Formatter<'_>, mut label: &str, sites: &[Site]) -> Result {
    let is_shown = |(rank, site): &(usize, &Site)| *rank == 0 || site.share >= LEAST_SHARE;
    for (_, site) in sites.iter().take(SITES).enumerate().filter(is_shown) {
        writeln!(f, "   {label:<10} {:>3.0}%  {site}", site.share * 100.0)?;
        label = "";
    }
    Ok(())
}

impl Display for Site {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&self.function)?;
        match (self.file.as_deref().map(short_path), self.line) {
            (Some(file), Some(line)) => write!(f, " ({file}:{line})"),
            (Some(file), None) => write!(f, " ({file})"),
            (None, _) => Ok(()),
        }
    }
}

impl Display for Advice {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Keep => "No other lock would help.",
            Self::Biased => "Use biased_api::Mutex or RwLock: one thread dominates.",
            Self::ReadBiased => "Use biased_api::read_biased::RwLock: writes are rare.",
            Self::Bounded => "Use bounded_api::Mutex or RwLock: it is faster under this load.",
        })
    }
}

/// From the package's folder on, if the file is in its `src`, and otherwise from the file's.
pub(super) fn short_path(file: &str) -> &str {
    let package = file.rfind("/src/").or_else(|| file.rfind("\\src\\"));
    let folder = package.or_else(|| file.rfind(['/', '\\']));
    let parent = folder.and_then(|end| file[..end].rfind(['/', '\\']));
    parent.map_or(file, |it| &file[it + 1..])
}

fn time(time: Duration) -> String {
    match time.as_nanos() {
        ..1000 => format!("{time:?}"),
        _ => format!("{time:.1?}"),
    }
}

fn count(count: u64) -> String {
    let mut digits = count.to_string();
    for place in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(place, ',');
    }
    digits
}

fn plural(count: u64) -> &'static str {
    if count == 1 { "" } else { "s" }
}

/// Rounded down, with the digits that the advice turns on.
fn percent(share: f64) -> String {
    let scale = if share >= 0.99 { 100.0 } else { 1.0 };
    format!("{}%", (share * 100.0 * scale + 1e-6).floor() / scale)
}
