//! SVG charts. Text is left for the viewer to lay out, so no font is needed here.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const WIDTH: i32 = 560;
const TITLE_HEIGHT: i32 = 36;
const ROW: i32 = 20;
const MARGIN: i32 = 10;
/// Room for a lock's name.
const NAME_WIDTH: i32 = 125;

const INK: RGBColor = RGBColor(0x24, 0x29, 0x2f);
const GRID: RGBColor = RGBColor(0xe1, 0xe4, 0xe8);
#[rustfmt::skip]
const PALETTE: [RGBColor; 14] = [
    RGBColor(0x2b, 0x6c, 0xb8), RGBColor(0xe8, 0x80, 0x1a), RGBColor(0x2e, 0x9a, 0x4e),
    RGBColor(0xd0, 0x3b, 0x3b), RGBColor(0x8a, 0x5c, 0xc2), RGBColor(0x19, 0xaa, 0xb8),
    RGBColor(0xdb, 0x62, 0xb0), RGBColor(0x8a, 0x5a, 0x3c), RGBColor(0xb5, 0xb0, 0x1e),
    RGBColor(0x70, 0x78, 0x80), RGBColor(0x14, 0x2c, 0x5e), RGBColor(0x8f, 0xbc, 0xee),
    RGBColor(0x92, 0xd6, 0x8c), RGBColor(0xf2, 0xa9, 0x9c),
];

pub(super) struct Bar {
    pub(super) label: String,
    pub(super) value: f64,
    /// Written at the end of the bar.
    pub(super) note: String,
    pub(super) colour: usize,
}

pub(super) struct Series<'a> {
    pub(super) name: &'a str,
    /// A value for each position on the x axis, where there is one.
    pub(super) values: Vec<Option<f64>>,
    pub(super) colour: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Scale {
    /// From zero, with numbers as labels.
    Linear,
    /// Nanoseconds, by powers of ten.
    Time,
}

/// Horizontal bars that start at zero.
pub(super) fn bars(title: &str, bars: &[Bar]) -> String {
    const NOTE_WIDTH: i32 = 140;

    let longest = bars
        .iter()
        .map(|bar| bar.value)
        .fold(f64::MIN_POSITIVE, f64::max);
    let span = f64::from(WIDTH - NAME_WIDTH - NOTE_WIDTH);
    render(title, WIDTH, rows_height(bars.len()), |canvas| {
        for (row, bar) in bars.iter().enumerate() {
            let end = NAME_WIDTH + (bar.value / longest * span) as i32;
            draw_bar(canvas, row, bar, NAME_WIDTH, (NAME_WIDTH, end))?;
        }
        Ok(())
    })
}

/// Horizontal bars on a logarithmic scale, which go left or right from 1.
pub(super) fn ratios(title: &str, footnote: &str, bars: &[Bar]) -> String {
    const FULL_WIDTH: i32 = 820;
    const LEFT: i32 = 290;
    const RIGHT: i32 = FULL_WIDTH - 180;

    let exponents = || bars.iter().map(|bar| bar.value.log2());
    let lowest = exponents().fold(-1.0, f64::min).floor();
    let highest = exponents().fold(1.0, f64::max).ceil();
    let x = |exponent: f64| {
        LEFT + ((exponent - lowest) / (highest - lowest) * f64::from(RIGHT - LEFT)) as i32
    };
    let bottom = rows_height(bars.len());

    render(title, FULL_WIDTH, bottom + 2 * ROW + MARGIN, |canvas| {
        for exponent in lowest as i32..=highest as i32 {
            let (x, ink) = (x(exponent.into()), if exponent == 0 { INK } else { GRID });
            canvas.draw(&PathElement::new(
                [(x, TITLE_HEIGHT), (x, bottom - MARGIN)],
                ink,
            ))?;
            let tick = match exponent {
                0.. => format!("{}×", f64::from(exponent).exp2()),
                _ => format!("1/{}", f64::from(-exponent).exp2()),
            };
            write(canvas, &tick, (x, bottom), HPos::Center)?;
        }
        for (row, bar) in bars.iter().enumerate() {
            draw_bar(canvas, row, bar, LEFT, (x(0.0), x(bar.value.log2())))?;
        }
        let footnote = format!("Further right is better. {footnote}");
        write(
            canvas,
            &footnote,
            (MARGIN, bottom + ROW + MARGIN),
            HPos::Left,
        )
    })
}

/// A strip for each row, divided in proportion to its counts.
pub(super) fn shares(title: &str, rows: &[(&str, &[u64])]) -> String {
    let span = f64::from(WIDTH - NAME_WIDTH - MARGIN);
    render(title, WIDTH, rows_height(rows.len()), |canvas| {
        for (row, (name, counts)) in rows.iter().enumerate() {
            write(
                canvas,
                name,
                (NAME_WIDTH - MARGIN, middle(row)),
                HPos::Right,
            )?;
            let total = counts.iter().sum::<u64>().max(1) as f64;
            let x = |count: u64| NAME_WIDTH + (count as f64 / total * span) as i32;
            let mut before = 0;
            for (thread, &count) in counts.iter().enumerate() {
                fill(canvas, row, (x(before), x(before + count)), thread)?;
                before += count;
            }
        }
        Ok(())
    })
}

/// Lines over evenly spaced, labelled positions.
pub(super) fn lines(
    title: &str,
    (x_title, labels): (&str, &[String]),
    scale: Scale,
    series: &[Series<'_>],
) -> String {
    let place = |value: f64| match scale {
        Scale::Linear => value,
        Scale::Time => value.max(1.0).log10(),
    };
    let heights = || {
        series
            .iter()
            .flat_map(|s| s.values.iter().flatten().copied().map(place))
    };
    let top = heights().fold(1e-9, f64::max);
    let (y_range, y_ticks) = match scale {
        Scale::Linear => (0.0..top * 1.05, 7),
        Scale::Time => {
            let range = heights().fold(top, f64::min).floor()..top.floor() + 1.0;
            (range.clone(), (range.end - range.start) as usize + 1)
        }
    };
    let y_label = |&height: &f64| match scale {
        Scale::Linear => super::units::number(height),
        Scale::Time => super::units::time(10_f64.powf(height)),
    };
    // Positions are whole numbers. A tick between two gets no label.
    let x_label = |&x: &f64| match labels.get(x.round() as usize) {
        Some(label) if (x - x.round()).abs() < 1e-6 => label.clone(),
        _ => String::new(),
    };

    render(title, WIDTH, rows_height(series.len()).max(300), |canvas| {
        let mut chart = ChartBuilder::on(canvas)
            .margin_top(TITLE_HEIGHT + MARGIN)
            .margin_right(NAME_WIDTH + 2 * MARGIN)
            .x_label_area_size(44)
            .y_label_area_size(56)
            .build_cartesian_2d(-0.25..labels.len() as f64 - 0.75, y_range)?;
        chart
            .configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style(font())
            .x_desc(x_title)
            .x_labels(labels.len())
            .x_label_formatter(&x_label)
            .y_labels(y_ticks)
            .y_label_formatter(&y_label)
            .draw()?;

        for (row, line) in series.iter().enumerate() {
            let points = line.values.iter().enumerate();
            let points = points.filter_map(|(x, &value)| Some((x as f64, place(value?))));
            let style = colour(line.colour).filled().stroke_width(2);
            chart.draw_series(LineSeries::new(points, style).point_size(3))?;

            let left = WIDTH - NAME_WIDTH - MARGIN;
            fill(canvas, row, (left, left + MARGIN), line.colour)?;
            write(canvas, line.name, (left + 15, middle(row)), HPos::Left)?;
        }
        Ok(())
    })
}

fn render(title: &str, width: i32, height: i32, draw: impl FnOnce(&Canvas<'_>) -> Drawn) -> String {
    let mut svg = String::new();
    let size = (width.unsigned_abs(), height.unsigned_abs());
    let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let bold = ("sans-serif", 17, FontStyle::Bold).into_font().color(&INK);
    canvas
        .fill(&WHITE)
        .and_then(|()| canvas.draw_text(title, &bold, (MARGIN, MARGIN)))
        .and_then(|()| draw(&canvas))
        .and_then(|()| canvas.present())
        .expect("drawing into a string cannot fail");
    drop(canvas);
    svg
}

fn draw_bar(
    canvas: &Canvas<'_>,
    row: usize,
    bar: &Bar,
    left: i32,
    (from, to): (i32, i32),
) -> Drawn {
    write(
        canvas,
        &bar.label,
        (left - MARGIN, middle(row)),
        HPos::Right,
    )?;
    fill(canvas, row, (from.min(to), from.max(to)), bar.colour)?;
    write(
        canvas,
        &bar.note,
        (from.max(to) + 5, middle(row)),
        HPos::Left,
    )
}

fn fill(canvas: &Canvas<'_>, row: usize, (left, right): (i32, i32), index: usize) -> Drawn {
    let corners = [(left, middle(row) - 7), (right, middle(row) + 7)];
    canvas.draw(&Rectangle::new(corners, colour(index).filled()))
}

fn write(canvas: &Canvas<'_>, text: &str, at: (i32, i32), anchor: HPos) -> Drawn {
    canvas.draw_text(text, &font().pos(Pos::new(anchor, VPos::Center)), at)
}

fn font() -> TextStyle<'static> {
    ("sans-serif", 15).into_font().color(&INK)
}

fn colour(index: usize) -> RGBColor {
    PALETTE[index % PALETTE.len()]
}

fn middle(row: usize) -> i32 {
    TITLE_HEIGHT + ROW * row as i32 + ROW / 2
}

fn rows_height(rows: usize) -> i32 {
    TITLE_HEIGHT + ROW * rows as i32 + MARGIN
}
