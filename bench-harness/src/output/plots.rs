//! The charts of one case. Each lock has a row or a label of its own, so none
//! needs a key and any number of locks stays readable.

use super::svg::{Anchor, Axis, FAINT, GRID, INK, Svg};
use super::units::{rate, time};
use crate::distinct::without_repeats;
use crate::judge::figures::Figures;
use crate::judge::report::{Case, Report};

/// Fits a phone without shrinking its text.
const WIDTH: f64 = 350.0;
const ROW: f64 = 17.0;
const TOP: f64 = 26.0;
/// Room for a lock's name, in pixels and in characters.
const NAME: (f64, usize) = (104.0, 17);

#[rustfmt::skip]
const COLOURS: [&str; 12] = [
    "#3d444d", "#e8801a", "#2b6cb8", "#2e9a4e", "#8a5cc2", "#19aab8",
    "#d03b3b", "#b5a01e", "#db62b0", "#8a5a3c", "#7fa8e8", "#8cc46c",
];

/// Gives each lock of a run one colour.
pub(super) struct Palette<'a>(Vec<&'a str>);

impl<'a> Palette<'a> {
    pub(super) fn new(report: &'a Report) -> Self {
        let results = report.cases.iter().flat_map(|case| &case.results);
        Self(without_repeats(
            results.map(|result| &*result.lock),
            |a, b| a == b,
        ))
    }

    pub(super) fn of(&self, lock: &str) -> Option<String> {
        let index = self.0.iter().position(|known| *known == lock)?;
        Some(match COLOURS.get(index) {
            Some(&colour) => colour.to_owned(),
            // Steps of the golden angle never come close to repeating.
            None => format!(
                "hsl({:.0},60%,{}%)",
                index as f64 * 137.5 % 360.0,
                30 + index % 3 * 15
            ),
        })
    }

    fn entries<'c>(&self, case: &'c Case) -> Vec<Entry<'c>> {
        let entry = |(lock, figures)| Entry {
            lock,
            figures,
            colour: self.of(lock).unwrap_or_default(),
        };
        case.measured().map(entry).collect()
    }
}

struct Entry<'a> {
    lock: &'a str,
    figures: &'a Figures,
    colour: String,
}

impl Entry<'_> {
    fn label(&self) -> String {
        match self.lock.chars().count() > NAME.1 {
            true => self.lock.chars().take(NAME.1 - 1).chain(['…']).collect(),
            false => self.lock.to_owned(),
        }
    }
}

fn rate_axis(entries: &[Entry<'_>], positions: (f64, f64)) -> Axis {
    let tops = entries
        .iter()
        .map(|entry| entry.figures.throughput.range().1);
    Axis::linear(tops.fold(0.0, f64::max), positions)
}

/// Throughput against delay, with whiskers over the rounds of both.
pub(super) fn trade_off(case: &Case, palette: &Palette<'_>) -> Option<String> {
    let mut entries = palette.entries(case);
    entries.retain(|entry| case.threads > 1 && entry.figures.delay().is_some());
    entries.sort_by(|a, b| {
        b.figures
            .throughput
            .median
            .total_cmp(&a.figures.throughput.median)
    });
    let first = entries.first()?.figures;
    let delay_title = match (first.guest(), &first.stall_ns) {
        (Some(guest), _) => format!("{} thread's p99", guest.role.name()),
        (None, Some(_)) => "longest stall".to_owned(),
        (None, None) => "longest wait".to_owned(),
    };

    let (left, right) = (44.0, WIDTH - NAME.0 - 14.0);
    let bottom = TOP + (entries.len() as f64 * ROW).max(170.0);
    let y = rate_axis(&entries, (bottom, TOP));
    let delays = entries.iter().filter_map(|entry| entry.figures.delay());
    let x = Axis::logarithmic(
        delays.flat_map(|delay| <[f64; 2]>::from(delay.range())),
        (left, right),
    );

    let mut svg = Svg::default();
    svg.text((0.0, 8.0), Anchor::Start, FAINT, "ops/s");
    svg.text(
        ((left + right) / 2.0, bottom + 28.0),
        Anchor::Middle,
        FAINT,
        &delay_title,
    );
    for tick in y.ticks(5) {
        svg.line((left, y.at(tick)), (right, y.at(tick)), GRID, 1.0);
        svg.text((left - 5.0, y.at(tick)), Anchor::End, FAINT, &rate(tick));
    }
    for tick in x.ticks(5) {
        svg.line((x.at(tick), TOP), (x.at(tick), bottom), GRID, 1.0);
        svg.text(
            (x.at(tick), bottom + 12.0),
            Anchor::Middle,
            FAINT,
            &time(tick),
        );
    }

    let mut label_y = TOP - ROW;
    let mut dots = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let (throughput, delay, colour) = (
            &entry.figures.throughput,
            entry.figures.delay()?,
            &entry.colour,
        );
        let at = (x.at(delay.median), y.at(throughput.median));
        // Level with its dot, unless the labels above or below need the room.
        let lowest = bottom - (entries.len() - 1 - index) as f64 * ROW;
        label_y = at.1.max(label_y + ROW).min(lowest);
        let key = right + 12.0;
        svg.line(at, (key, label_y), colour, 0.3);
        svg.bar((key, key + 4.0), label_y, colour, 1.0);
        svg.line(
            (x.at(delay.range().0), at.1),
            (x.at(delay.range().1), at.1),
            colour,
            1.0,
        );
        svg.line(
            (at.0, y.at(throughput.range().0)),
            (at.0, y.at(throughput.range().1)),
            colour,
            1.0,
        );
        svg.text((key + 8.0, label_y), Anchor::Start, INK, &entry.label());
        let ranked = case.barred.iter().all(|bar| bar.lock != entry.lock);
        dots.push((at, colour, ranked));
    }
    for (at, colour, ranked) in dots {
        svg.dot(at, colour, ranked);
    }
    Some(svg.finish(
        &format!("Throughput against {delay_title}"),
        WIDTH,
        bottom + 38.0,
    ))
}

/// A bar for each lock, with a whisker over its rounds.
pub(super) fn throughput(case: &Case, palette: &Palette<'_>) -> Option<String> {
    let entries = palette.entries(case);
    let axis = rate_axis(&entries, (NAME.0, WIDTH - 44.0));
    rows("Throughput in ops/s", &entries, |svg, y, entry| {
        let throughput = &entry.figures.throughput;
        let (low, high) = throughput.range();
        svg.bar((NAME.0, axis.at(throughput.median)), y, &entry.colour, 0.85);
        svg.line((axis.at(low), y), (axis.at(high), y), "#000", 1.2);
        svg.text(
            (axis.at(high) + 4.0, y),
            Anchor::Start,
            INK,
            &rate(throughput.median),
        );
    })
}

/// A strip for each lock, divided among the threads.
pub(super) fn shares(case: &Case, palette: &Palette<'_>) -> Option<String> {
    let mut entries = palette.entries(case);
    entries.retain(|_| case.threads > 1);
    rows(
        "Each thread's share of the acquisitions",
        &entries,
        |svg, y, entry| {
            let counts = entry.figures.per_thread.iter().map(|&count| count as f64);
            let scale = (WIDTH - NAME.0) / counts.clone().sum::<f64>().max(1.0);
            let mut x = NAME.0;
            for (count, opacity) in counts.zip([0.85, 0.4].into_iter().cycle()) {
                svg.bar((x, x + count * scale), y, &entry.colour, opacity);
                x += count * scale;
            }
        },
    )
}

fn rows(
    title: &str,
    entries: &[Entry<'_>],
    draw: impl Fn(&mut Svg, f64, &Entry<'_>),
) -> Option<String> {
    let mut svg = Svg::default();
    svg.text((0.0, 8.0), Anchor::Start, FAINT, title);
    for (index, entry) in entries.iter().enumerate() {
        let y = TOP + (index as f64 + 0.3) * ROW;
        svg.text((NAME.0 - 6.0, y), Anchor::End, INK, &entry.label());
        draw(&mut svg, y, entry);
    }
    (!entries.is_empty()).then(|| svg.finish(title, WIDTH, TOP + entries.len() as f64 * ROW))
}
