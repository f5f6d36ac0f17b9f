//! The chart of a `--targets` run: its wins and losses, narrow enough for a phone.

use super::headlines::{DIRECTION, Row, TITLE, by_subject, every_ratio, headlines};
use super::setting::setting;
use super::svg::{Anchor, Axis, FAINT, GRID, INK, Svg};
use super::units::times;
use crate::judge::report::Report;

const WIDTH: f64 = 360.0;
const LEFT: f64 = 12.0;
const RIGHT: f64 = WIDTH - LEFT;
const LINE: f64 = 16.0;
/// The characters that fit a line, even in a wide font.
const COLUMNS: usize = 52;

/// Both show on white and on black, and differ for the colour-blind.
const WIN: &str = "#3b82d6";
const LOSS: &str = "#e8801a";

/// A whole run is summed up, and part of one has a bar for each ratio. Returns
/// `None` if no ratio was measured.
pub(crate) fn ratios(report: &Report) -> Option<String> {
    let scores = &report.targets;
    let rows = headlines(scores).unwrap_or_else(|| every_ratio(scores));
    let gains = rows.iter().map(|row| row.gain);
    let mut chart = Chart {
        svg: Svg::with_dark_mode(),
        axis: Axis::logarithmic(gains.chain([0.5, 2.0]), (LEFT, RIGHT)),
        y: 0.0,
    };
    chart.note(DIRECTION);
    for (subject, rows) in by_subject(&rows) {
        chart.y += 1.5 * LINE;
        chart.svg.heading((LEFT, chart.y), subject);
        rows.into_iter().for_each(|row| chart.row(row));
    }
    chart.y += LINE / 2.0;
    chart.note(&format!("The scale is logarithmic. {}", setting(report)));
    (!rows.is_empty()).then(|| chart.svg.finish(TITLE, WIDTH, chart.y + LINE))
}

/// Drawn from the top down.
struct Chart {
    svg: Svg,
    axis: Axis,
    /// The middle of the last line.
    y: f64,
}

impl Chart {
    fn note(&mut self, text: &str) {
        for line in textwrap::wrap(text, COLUMNS) {
            self.y += LINE;
            self.svg.text((LEFT, self.y), Anchor::Start, FAINT, &line);
        }
    }

    /// A line of text, and under it a bar that starts at 1×.
    fn row(&mut self, row: &Row<'_>) {
        let Self { svg, axis, y } = self;
        *y += LINE + 5.0;
        svg.text((LEFT, *y), Anchor::Start, INK, &row.label);
        svg.text((RIGHT, *y), Anchor::End, INK, &times(row.gain));
        *y += LINE - 1.0;
        let (even, colour) = (axis.at(1.0), if row.gain < 1.0 { LOSS } else { WIN });
        svg.line((LEFT, *y), (RIGHT, *y), GRID, 1.0);
        svg.bar((even, axis.at(row.gain)), *y, colour, 1.0);
        svg.line((even, *y - 7.0), (even, *y + 7.0), INK, 1.0);
    }
}
