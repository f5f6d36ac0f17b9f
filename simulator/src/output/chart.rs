//! Line charts in SVG, with both axes logarithmic.

const WIDTH: f64 = 820.0;
const PANEL_HEIGHT: f64 = 420.0;
const LEFT: f64 = 60.0;
const RIGHT: f64 = 630.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = 385.0;

/// Okabe and Ito's, which colour-blind readers can tell apart.
const COLOURS: [&str; 6] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000",
];
const DASHES: [&str; 4] = ["none", "7 3", "2 3", "9 3 2 3"];

/// One line.
#[derive(Debug)]
pub struct Series {
    /// Its name in the legend.
    pub name: String,
    /// Its points, whose coordinates must be positive.
    pub points: Vec<(f64, f64)>,
}

/// One plot.
#[derive(Debug)]
pub struct Panel {
    /// What it shows.
    pub title: String,
    /// Its lines.
    pub series: Vec<Series>,
}

/// An SVG document with the panels one above the other.
pub fn chart(panels: &[Panel]) -> String {
    let height = PANEL_HEIGHT * panels.len() as f64;
    let mut parts = vec![
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}""#),
        r#" font-family="sans-serif" font-size="12" role="img">"#.into(),
        "<title>Simulated throughput</title>".into(),
        format!(r#"<rect width="{WIDTH}" height="{height}" fill="white"/>"#),
    ];
    for (index, panel) in panels.iter().enumerate() {
        parts.push(format!(
            r#"<g transform="translate(0 {})">"#,
            PANEL_HEIGHT * index as f64
        ));
        panel.draw(&mut parts);
        parts.push("</g>".into());
    }
    parts.join("\n") + "\n</svg>\n"
}

fn text(x: f64, y: f64, anchor: &str, text: &str) -> String {
    let text = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    let not_xml = |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}');
    let text = text.replace(not_xml, " ");
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
}

/// The powers of `base` that span `values`, and a function that places a value between `from` and
/// `to` along them.
fn axis(
    values: impl Iterator<Item = f64> + Clone,
    base: f64,
    from: f64,
    to: f64,
) -> (Vec<f64>, impl Fn(f64) -> f64) {
    // The margin keeps an exact power from being rounded to the next.
    let low = (values.clone().reduce(f64::min).unwrap_or(1.0).log(base) + 1e-9).floor();
    let high = (values.fold(0.0, f64::max).log(base) - 1e-9)
        .ceil()
        .max(low + 1.0);
    let power = |exponent: i32| match exponent {
        0.. => base.powi(exponent),
        _ => 1.0 / base.powi(-exponent),
    };
    let place = move |value: f64| from + (to - from) * (value.log(base) - low) / (high - low);
    ((low as i32..=high as i32).map(power).collect(), place)
}

impl Panel {
    fn draw(&self, parts: &mut Vec<String>) {
        let points = self.series.iter().flat_map(|series| &series.points);
        let (x_marks, x_of) = axis(points.clone().map(|point| point.0), 2.0, LEFT, RIGHT);
        let (y_marks, y_of) = axis(points.map(|point| point.1), 10.0, BOTTOM, TOP);
        let rule = |path: String| format!(r#"<path d="{path}" stroke="gainsboro"/>"#);

        parts.push(text(LEFT, TOP - 16.0, "start", &self.title));
        for mark in x_marks {
            parts.push(rule(format!("M{:.1} {TOP}V{BOTTOM}", x_of(mark))));
            parts.push(text(x_of(mark), BOTTOM + 18.0, "middle", &mark.to_string()));
        }
        for mark in y_marks {
            parts.push(rule(format!("M{LEFT} {:.1}H{RIGHT}", y_of(mark))));
            parts.push(text(LEFT - 8.0, y_of(mark) + 4.0, "end", &mark.to_string()));
        }
        for (index, series) in self.series.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let dashes = DASHES[index / COLOURS.len() % DASHES.len()];
            let line = |points: &str| {
                let pen = format!(r#"stroke="{colour}" stroke-dasharray="{dashes}""#);
                format!(r#"<polyline points="{points}" {pen} stroke-width="2" fill="none"/>"#)
            };
            let mut placed: Vec<_> = series
                .points
                .iter()
                .map(|&(x, y)| (x_of(x), y_of(y)))
                .collect();
            placed.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut path = Vec::new();
            for (x, y) in placed {
                path.push(format!("{x:.1},{y:.1}"));
                parts.push(format!(
                    r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.5" fill="{colour}"/>"#
                ));
            }
            parts.push(line(&path.join(" ")));

            let y = TOP + 6.0 + 16.0 * index as f64;
            parts.push(line(&format!("{},{y} {},{y}", RIGHT + 20.0, RIGHT + 52.0)));
            parts.push(text(RIGHT + 58.0, y + 4.0, "start", &series.name));
        }
    }
}
