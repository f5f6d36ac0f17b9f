//! The chart of a `--targets` run: every ratio, won or lost.

use super::scorecard::{title, worst_point};
use super::setting::setting;
use super::svg::{Anchor, Axis, FAINT, GRID, INK, Svg};
use super::units::{time, times};
use crate::distinct::without_repeats;
use crate::judge::report::Report;
use crate::judge::targets::score::Score;

const WIDTH: f64 = 980.0;
const MARGIN: f64 = 12.0;
const ROW: f64 = 19.0;
const PLOT: (f64, f64) = (250.0, 570.0);

const WIN: &str = "#2b6cb8";
const LOSS: &str = "#e8801a";
const MISS: &str = "#cf222e";

const TITLE: &str = "Against parking_lot, or the peer that a row names: right of 1× is better";
const KEY: &str = "A bar ends at the worst point of the worst lock, a line at the best point, and a \
    tick marks the target. Times are inverted, so 2× is half the wait.";

/// One target, for all the locks that share it.
struct Row<'a> {
    group: &'a str,
    worst: &'a Score,
    /// These are turned so that more is better.
    low: f64,
    high: f64,
    target: f64,
    met: bool,
}

/// Returns `None` if no ratio was measured.
pub(crate) fn ratios(report: &Report) -> Option<String> {
    let rows = rows(&report.targets);
    let groups = without_repeats(rows.iter().map(|row| row.group), |a, b| a == b);
    let extremes = rows.iter().flat_map(|row| [row.low, row.high, row.target]);
    let axis = Axis::logarithmic(extremes.chain([0.5, 2.0]), PLOT);
    let (top, lines) = (3.5 * ROW, rows.len() + groups.len());
    let bottom = top + lines as f64 * ROW + groups.len() as f64 * MARGIN / 2.0;

    let mut svg = Svg::default();
    svg.heading((MARGIN, ROW), TITLE);
    svg.text((MARGIN, 2.0 * ROW), Anchor::Start, FAINT, KEY);
    for tick in axis.ticks(9) {
        let x = axis.at(tick);
        svg.line((x, top), (x, bottom), GRID, 1.0);
        for y in [top - ROW / 2.0, bottom + ROW / 2.0] {
            svg.text((x, y), Anchor::Middle, FAINT, &format!("{tick}×"));
        }
    }
    let mut y = top - ROW / 2.0;
    for group in &groups {
        y += ROW + MARGIN / 2.0;
        svg.heading((MARGIN, y), group);
        for row in rows.iter().filter(|row| row.group == *group) {
            y += ROW;
            draw(&mut svg, &axis, y, row);
        }
    }
    svg.line((axis.at(1.0), top), (axis.at(1.0), bottom), FAINT, 1.0);
    svg.text(
        (MARGIN, bottom + 1.7 * ROW),
        Anchor::Start,
        FAINT,
        &setting(report),
    );
    (!rows.is_empty()).then(|| svg.finish(TITLE, WIDTH, bottom + 2.5 * ROW))
}

fn draw(svg: &mut Svg, axis: &Axis, y: f64, row: &Row<'_>) {
    let title = title(row.worst);
    svg.text(
        (2.0 * MARGIN, y),
        Anchor::Start,
        INK,
        title.trim_end_matches(": throughput"),
    );
    svg.bar(
        (axis.at(1.0), axis.at(row.low)),
        y,
        if row.low < 1.0 { LOSS } else { WIN },
        1.0,
    );
    svg.line((axis.at(row.low), y), (axis.at(row.high), y), FAINT, 1.0);
    let target = axis.at(row.target);
    svg.line((target, y - 8.0), (target, y + 8.0), INK, 2.0);

    let (ink, faint) = if row.met { (INK, FAINT) } else { (MISS, MISS) };
    let result = match row.worst.or_within_ns {
        _ if !row.met => "missed: ".to_owned(),
        Some(allowed) if row.low < row.target => format!("within {}: ", time(allowed)),
        _ => String::new(),
    };
    let peer = match row.worst.peer.as_deref() {
        Some(peer) if peer.contains("0.12") => " against 0.12",
        _ => "",
    };
    let place = worst_point(row.worst).unwrap_or_default();
    svg.text((PLOT.1 + 56.0, y), Anchor::End, ink, &times(row.low));
    svg.text(
        (PLOT.1 + 64.0, y),
        Anchor::Start,
        faint,
        &format!("{result}{}{peer} · {place}", row.worst.lock),
    );
}

fn rows(scores: &[Score]) -> Vec<Row<'_>> {
    let drawn = || {
        scores
            .iter()
            .filter(|score| score.is_ratio() && score.measured.is_some())
    };
    let alike = |a: &Score, b: &Score| group(a) == group(b) && title(a) == title(b);
    let row = |first: &Score| {
        let turned = |ratio: f64| {
            if first.measure.is_time() {
                ratio.recip()
            } else {
                ratio
            }
        };
        let members = || drawn().filter(|score| alike(score, first));
        let low = |score: &Score| score.measured.map_or(0.0, turned);
        let worst = members().min_by(|a, b| a.met.cmp(&b.met).then(low(a).total_cmp(&low(b))))?;
        let points = members()
            .flat_map(|score| &score.points)
            .filter_map(|point| point.measured);
        Some(Row {
            group: group(worst),
            worst,
            low: low(worst),
            high: points.map(turned).fold(low(worst), f64::max),
            target: turned(worst.bound.limit()),
            met: worst.met,
        })
    };
    without_repeats(drawn(), |a, b| alike(a, b))
        .into_iter()
        .filter_map(row)
        .collect()
}

fn group(score: &Score) -> &str {
    score.group.as_deref().unwrap_or(&score.lock)
}
