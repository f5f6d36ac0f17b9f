//! The few shapes that the charts are made of. Text is left for the viewer to
//! lay out, so no font is needed here.

use super::document::escape_html;

const PAPER: &str = "#fff";
pub(super) const INK: &str = "#24292f";
pub(super) const FAINT: &str = "#656d76";
pub(super) const GRID: &str = "#e1e4e8";

type Point = (f64, f64);

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// Colours are always the harness's own words. Only text is escaped.
#[derive(Default)]
pub(super) struct Svg(String);

impl Svg {
    /// For a file of its own, which follows the viewer's colour scheme. Within a
    /// page it is not the root, and stays as it is.
    pub(super) fn with_dark_mode() -> Self {
        let dark = [
            (PAPER, "#0d1117"),
            (INK, "#e6edf3"),
            (FAINT, "#9198a1"),
            (GRID, "#3d444d"),
        ];
        let rules = dark.map(|(light, dark)| {
            ["fill", "stroke"]
                .map(|paint| format!("svg:root [{paint}=\"{light}\"] {{ {paint}: {dark} }}\n"))
                .concat()
        });
        Self(format!(
            "<style>@media (prefers-color-scheme: dark) {{\n{}}}</style>\n",
            rules.concat()
        ))
    }

    pub(super) fn line(&mut self, (x1, y1): Point, (x2, y2): Point, colour: &str, width: f64) {
        self.0 += &format!(
            "<path d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\" stroke=\"{colour}\" stroke-width=\"{width}\"/>\n"
        );
    }

    /// A horizontal bar, centred on `y`.
    pub(super) fn bar(&mut self, (from, to): (f64, f64), y: f64, colour: &str, opacity: f64) {
        let (x, y, width) = (from.min(to), y - 6.0, (to - from).abs());
        self.0 += &format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"12\" fill=\"{colour}\" opacity=\"{opacity}\"/>\n"
        );
    }

    pub(super) fn dot(&mut self, (x, y): Point, colour: &str, filled: bool) {
        let fill = if filled { colour } else { PAPER };
        self.0 += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4\" fill=\"{fill}\" stroke=\"{colour}\" stroke-width=\"1.6\"/>\n"
        );
    }

    /// Text that is centred on the height of `at`.
    pub(super) fn text(&mut self, at: Point, anchor: Anchor, colour: &str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        self.write(
            at,
            &format!("text-anchor=\"{anchor}\" fill=\"{colour}\""),
            text,
        );
    }

    pub(super) fn heading(&mut self, at: Point, text: &str) {
        self.write(at, &format!("font-weight=\"bold\" fill=\"{INK}\""), text);
    }

    fn write(&mut self, (x, y): Point, attributes: &str, text: &str) {
        let (y, text) = (y + 4.0, escape_html(text));
        self.0 += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{text}</text>\n");
    }

    /// A document that stands alone, or in a page.
    pub(super) fn finish(self, title: &str, width: f64, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" font-family=\"Arial, sans-serif\" font-size=\"12\">\n\
             <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"{PAPER}\"/>\n{}</svg>\n",
            escape_html(title),
            self.0,
        )
    }
}

/// Maps values to positions, and keeps them within its ends.
pub(super) struct Axis {
    values: (f64, f64),
    positions: (f64, f64),
    logarithmic: bool,
}

impl Axis {
    /// From zero to a round number that is at least `top`.
    pub(super) fn linear(top: f64, positions: (f64, f64)) -> Self {
        let top = top.clamp(1e-3, 1e12);
        let unit = 10_f64.powf(top.log10().floor());
        let rounded = [1.2, 1.6, 2.0, 3.0, 4.0, 6.0, 8.0]
            .into_iter()
            .find(|factor| factor * unit >= top);
        Self {
            values: (0.0, rounded.unwrap_or(10.0) * unit),
            positions,
            logarithmic: false,
        }
    }

    /// Between the powers of ten that enclose `values`.
    pub(super) fn logarithmic(values: impl Iterator<Item = f64>, positions: (f64, f64)) -> Self {
        let exponents = values.map(|value| value.clamp(1e-4, 1e12).log10());
        let (low, high) = exponents.fold((11.0, -3.0), |(low, high): (f64, f64), next| {
            (low.min(next), high.max(next))
        });
        let low = low.floor();
        Self {
            values: (low, high.ceil().max(low + 1.0)),
            positions,
            logarithmic: true,
        }
    }

    pub(super) fn at(&self, value: f64) -> f64 {
        let ((low, high), (start, end)) = (self.values, self.positions);
        let value = if self.logarithmic {
            value.max(f64::MIN_POSITIVE).log10()
        } else {
            value
        };
        start + (end - start) * ((value - low) / (high - low)).clamp(0.0, 1.0)
    }

    /// At most `most` powers of ten, or the quarters of a linear axis.
    pub(super) fn ticks(&self, most: usize) -> Vec<f64> {
        let (low, high) = self.values;
        if !self.logarithmic {
            return [0.0, 0.25, 0.5, 0.75, 1.0]
                .map(|share| share * high)
                .to_vec();
        }
        let step = ((high - low) as usize + 1).div_ceil(most);
        (low as i32..=high as i32)
            .step_by(step)
            .map(|exponent| 10_f64.powi(exponent))
            .collect()
    }
}
