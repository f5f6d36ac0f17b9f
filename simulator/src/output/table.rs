//! Tables in Markdown, padded so that they also read well in a terminal.

use std::fmt;

/// A table with a line of text above it.
#[derive(Debug)]
pub struct Table {
    title: String,
    /// How many columns are text. The rest are figures.
    labels: usize,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table whose columns are `labels`, set to the left, and then `figures`, set to the right.
    pub fn new(
        title: impl ToString,
        labels: &[&str],
        figures: impl IntoIterator<Item: ToString>,
    ) -> Self {
        let mut table = Self {
            title: title.to_string(),
            labels: labels.len(),
            rows: Vec::new(),
        };
        table.row(labels, figures);
        table
    }

    /// Adds a row.
    pub fn row(&mut self, labels: &[&str], figures: impl IntoIterator<Item: ToString>) {
        let labels = labels.iter().map(ToString::to_string);
        let figures = figures.into_iter().map(|figure| figure.to_string());
        self.rows.push(labels.chain(figures).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            let widths = self.rows.iter().map(|row| row[column].chars().count());
            widths.fold(2, usize::max)
        };
        let widths: Vec<_> = (0..self.rows[0].len()).map(width).collect();
        let rule = |(column, &width): (usize, &usize)| match column < self.labels {
            true => "-".repeat(width),
            false => "-".repeat(width - 1) + ":",
        };
        let rule = widths.iter().enumerate().map(rule).collect();

        writeln!(f, "{}\n", self.title)?;
        for row in [&self.rows[0], &rule].into_iter().chain(&self.rows[1..]) {
            for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
                match column < self.labels {
                    true => write!(f, "| {cell:<width$} ")?,
                    false => write!(f, "| {cell:>width$} ")?,
                }
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

/// `value` with three significant digits, or three decimals if it is small.
pub fn figure(value: f64) -> String {
    let decimals = match value.abs() {
        0.0 | 99.95.. => 0,
        9.995.. => 1,
        0.9995.. => 2,
        _ => 3,
    };
    format!("{value:.decimals$}")
}
