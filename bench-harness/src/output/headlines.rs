//! The wins and losses of a `--targets` run, without the targets.
//!
//! The table and the chart both show these rows, so they cannot disagree.

use super::document::{Document, Table};
use super::scorecard::title;
use super::units::{or_absent, rate, time, times};
use crate::distinct::without_repeats;
use crate::judge::targets::score::Measure::{self, LongestVisit, P99Visit, Throughput, Writes};
use crate::judge::targets::score::Score;

pub(super) const TITLE: &str = "Wins and losses";
pub(super) const DIRECTION: &str = "Above 1× is better than parking_lot, or the peer that is \
    named: 2× is twice the throughput or half the wait. Each row is its worst case.";

/// One row of the summary. It stands for the worst of the scores that it covers.
struct Headline {
    subject: &'static str,
    label: &'static str,
    locks: &'static [&'static str],
    /// How the families' names begin.
    families: &'static [&'static str],
    measure: Measure,
    peer: &'static str,
}

#[rustfmt::skip]
const HEADLINES: [Headline; 11] = {
    const fn row(
        (subject, peer): (&'static str, &'static str),
        label: &'static str,
        locks: &'static [&'static str],
        families: &'static [&'static str],
        measure: Measure,
    ) -> Headline {
        Headline { subject, label, locks, families, measure, peer }
    }

    let bounded = ("bounded_api::Mutex", "parking_lot");
    let fair = ("The fair mutexes", "parking_lot");
    let biased = ("biased_api::Mutex", "parking_lot");
    let rwlocks = ("The reader-writer locks", "parking_lot-rw");
    let read_biased = ("read_biased::RwLock", "sharded");
    let contended = &["busy", "nested", "condvar"];
    [
        row(bounded, "Uncontended", &["bounded"], &["uncontended"], Throughput),
        row(bounded, "Contended", &["bounded"], contended, Throughput),
        row(bounded, "An occasional thread's wait, p99", &["bounded"], &["occasional"], P99Visit),
        row(bounded, "Longest wait among lock hogs", &["bounded"], &["hogs"], LongestVisit),
        row(fair, "Contended: ticket, MCS, CLH", &["ticket", "mcs", "clh"], contended, Throughput),
        row(fair, "Contended: fairlock", &["fairlock"], contended, Throughput),
        row(fair, "Longest wait among lock hogs", &["ticket", "mcs", "clh", "fairlock"], &["hogs"], LongestVisit),
        row(biased, "Uncontended", &["biased"], &["uncontended"], Throughput),
        row(biased, "Contended", &["biased"], contended, Throughput),
        row(rwlocks, "Writes among busy readers", &["bounded-rw", "biased-rw", "read-biased"], &["writer"], Writes),
        row(read_biased, "Reads alone, against ShardedLock", &["read-biased"], &["reads 100%"], Throughput),
    ]
};

impl Headline {
    fn covers(&self, lock: &str, score: &Score) -> bool {
        let family = score.family.as_deref().unwrap_or_default();
        score.lock == lock
            && score.measure == self.measure
            && score.peer.as_deref() == Some(self.peer)
            && self.families.iter().any(|name| family.starts_with(name))
    }

    /// Returns `None` if one of the locks did not run, or had a fault.
    fn worst<'a>(&self, scores: &'a [Score]) -> Option<Row<'a>> {
        let mut rows = Vec::new();
        for lock in self.locks {
            let mut covered = scores.iter().filter(|it| self.covers(lock, it)).peekable();
            covered.peek()?;
            for score in covered {
                rows.push(Row::new(self.subject, self.label, score)?);
            }
        }
        rows.into_iter().min_by(|a, b| a.gain.total_cmp(&b.gain))
    }
}

pub(super) struct Row<'a> {
    pub(super) subject: String,
    pub(super) label: String,
    /// The ratio, turned so that more is better.
    pub(super) gain: f64,
    score: &'a Score,
}

impl<'a> Row<'a> {
    /// Returns `None` unless `score` is a ratio, and was measured.
    fn new(subject: &str, label: &str, score: &'a Score) -> Option<Self> {
        let ratio = score.measured.filter(|_| score.is_ratio())?;
        Some(Self {
            subject: subject.to_owned(),
            label: label.to_owned(),
            gain: match score.measure.is_time() {
                true => ratio.recip(),
                false => ratio,
            },
            score,
        })
    }
}

/// The summary of a whole run. Part of a run has none.
pub(super) fn headlines(scores: &[Score]) -> Option<Vec<Row<'_>>> {
    HEADLINES.iter().map(|it| it.worst(scores)).collect()
}

pub(super) fn every_ratio<'a>(scores: &'a [Score]) -> Vec<Row<'a>> {
    let row = |score: &'a Score| {
        let Score { lock, peer, .. } = score;
        let subject = format!("{lock}, against {}", peer.as_ref()?);
        Row::new(&subject, &title(score), score)
    };
    scores.iter().filter_map(row).collect()
}

/// Each subject, with its rows.
pub(super) fn by_subject<'a>(rows: &'a [Row<'a>]) -> Vec<(&'a str, Vec<&'a Row<'a>>)> {
    let rows_of = |subject| rows.iter().filter(|row| row.subject == subject).collect();
    without_repeats(rows.iter().map(|row| row.subject.as_str()), |a, b| a == b)
        .into_iter()
        .map(|subject| (subject, rows_of(subject)))
        .collect()
}

pub(super) fn add_headlines(document: &mut Document, scores: &[Score]) {
    let Some(rows) = headlines(scores) else {
        return;
    };
    let mut table = Table::new(&["lock", "load", "ratio", "own", "peer"], 2..5);
    for (subject, rows) in by_subject(&rows) {
        for (index, row) in rows.into_iter().enumerate() {
            let show = |value| match row.score.measure.is_time() {
                true => time(value),
                false => rate(value) + "/s",
            };
            table.push(vec![
                if index == 0 { subject } else { "" }.to_owned(),
                row.label.clone(),
                times(row.gain),
                or_absent(row.score.own_value, show),
                or_absent(row.score.peer_value, show),
            ]);
        }
    }
    document.heading(TITLE);
    document.paragraph(DIRECTION);
    document.table(table);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::judge::targets::{table, target::Target};

    /// A score for every target, each twice as good as its peer.
    fn whole_run() -> Vec<Score> {
        let score = |target: &Target| {
            let own = if target.measure.is_time() { 0.5 } else { 2.0 };
            target.rate(|lock| Some(if lock == target.lock { own } else { 1.0 }))
        };
        table::all(0).iter().map(score).collect()
    }

    fn find<'a>(scores: &'a mut [Score], lock: &str, family: &str) -> &'a mut Score {
        let is_it = |it: &&mut Score| it.lock == lock && it.family.as_deref() == Some(family);
        scores.iter_mut().find(is_it).unwrap()
    }

    #[test]
    fn each_row_is_the_worst_that_it_covers_and_more_is_better() {
        let mut scores = whole_run();
        find(&mut scores, "mcs", "nested").measured = Some(0.5);
        find(&mut scores, "clh", "hogs").measured = Some(4.0);
        // Neither is against parking_lot.
        find(&mut scores, "ticket", "busy, 2 threads, against spinning").measured = Some(0.1);
        find(&mut scores, "biased", "uncontended, against bounded").measured = Some(0.1);

        let rows = headlines(&scores).unwrap();
        let odd = rows.iter().filter(|row| row.gain != 2.0);
        assert_eq!(
            Vec::from_iter(odd.map(|row| (row.label.as_str(), row.gain))),
            [
                ("Contended: ticket, MCS, CLH", 0.5),
                ("Longest wait among lock hogs", 0.25)
            ]
        );
    }

    #[test]
    fn a_run_that_lacks_a_lock_or_has_a_fault_is_not_summed_up() {
        let mut scores = whole_run();
        scores.retain(|score| score.lock != "clh");
        assert!(headlines(&scores).is_none());

        let mut scores = whole_run();
        find(&mut scores, "bounded", "nested").measured = None;
        assert!(headlines(&scores).is_none());
    }
}
