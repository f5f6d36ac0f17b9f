//! Headings, paragraphs and tables, as plain text, Markdown or HTML.

use comfy_table::{CellAlignment, presets};
use textwrap::WordSplitter;

pub(super) const TERMINAL_WIDTH: usize = 80;

#[derive(Default)]
pub(super) struct Document(Vec<Block>);

/// All text is literal. Each form escapes it as it needs.
enum Block {
    Heading(String),
    Paragraph(String),
    Table(Table),
}

pub(super) struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    /// The columns that hold numbers, and are aligned to the right.
    numeric: Vec<usize>,
}

impl Table {
    /// A title may have a line break, to keep its column narrow.
    pub(super) fn new(
        header: &[impl AsRef<str>],
        numeric: impl IntoIterator<Item = usize>,
    ) -> Self {
        Self {
            header: header
                .iter()
                .map(|title| {
                    title
                        .as_ref()
                        .lines()
                        .map(cell)
                        .collect::<Vec<_>>()
                        .join("\n")
                })
                .collect(),
            rows: Vec::new(),
            numeric: numeric.into_iter().collect(),
        }
    }

    /// Pads a short row with empty cells.
    pub(super) fn push(&mut self, mut row: Vec<String>) {
        row.resize(self.header.len(), String::new());
        self.rows.push(row.iter().map(|text| cell(text)).collect());
    }

    /// As plain text, in characters.
    pub(super) fn width(&self) -> usize {
        let text = self.to_text();
        text.lines()
            .map(|line| line.chars().count())
            .max()
            .unwrap_or(0)
    }

    fn to_text(&self) -> String {
        let mut table = comfy_table::Table::new();
        table.load_style(presets::NOTHING);
        // Titles sit on the last line of the header.
        let lines = |title: &String| title.lines().count().max(1);
        let tallest = self.header.iter().map(lines).max().unwrap_or(1);
        let lowered = |title: &String| "\n".repeat(tallest - lines(title)) + title;
        table
            .set_header(self.header.iter().map(lowered))
            .add_rows(&self.rows);

        let widths = table.column_max_content_widths();
        let roomy: usize = widths.iter().map(|&width| usize::from(width) + 2).sum();
        let gap = if roomy - 2 <= TERMINAL_WIDTH { 2 } else { 1 };
        for (index, column) in table.column_iter_mut().enumerate() {
            column.set_padding((0, gap));
            if self.numeric.contains(&index) {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        table.trim_fmt()
    }

    fn to_markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
        let row = |cells: &Vec<String>| line(cells.iter().map(|c| escape_markdown(c)).collect());
        let rule = |index| {
            if self.numeric.contains(&index) {
                "--:"
            } else {
                "---"
            }
            .to_owned()
        };

        let mut lines = vec![
            row(&self.header),
            line((0..self.header.len()).map(rule).collect()),
        ];
        lines.extend(self.rows.iter().map(row));
        lines.join("\n")
    }

    fn to_html(&self, mark: &dyn Fn(&str) -> String) -> String {
        let row = |tag: &str, cells: &[String]| {
            let cell = |(index, text): (usize, &String)| {
                let class = if self.numeric.contains(&index) {
                    " class=\"number\""
                } else {
                    ""
                };
                format!("<{tag}{class}>{}{}</{tag}>", mark(text), escape_html(text))
            };
            format!(
                "<tr>{}</tr>\n",
                cells.iter().enumerate().map(cell).collect::<String>()
            )
        };
        let head = row("th", &self.header);
        let body: String = self.rows.iter().map(|cells| row("td", cells)).collect();
        format!("<table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody>\n</table>\n")
    }
}

impl Document {
    pub(super) fn heading(&mut self, text: impl Into<String>) {
        self.0.push(Block::Heading(printable(&text.into())));
    }

    pub(super) fn paragraph(&mut self, text: impl Into<String>) {
        self.0.push(Block::Paragraph(printable(&text.into())));
    }

    pub(super) fn table(&mut self, table: Table) {
        self.0.push(Block::Table(table));
    }

    pub(super) fn to_text(&self) -> String {
        let block = |block: &Block| match block {
            Block::Heading(text) => format!("\n{}\n", fill(text)),
            Block::Paragraph(text) => fill(text) + "\n",
            Block::Table(table) => table.to_text() + "\n",
        };
        let mut text = String::new();
        for (index, this) in self.0.iter().enumerate() {
            if let [.., Block::Table(_), Block::Table(_)] = self.0[..=index] {
                text.push('\n');
            }
            text += &block(this);
        }
        text.trim_start().to_owned()
    }

    pub(super) fn to_markdown(&self) -> String {
        let block = |block: &Block| match block {
            Block::Heading(text) => format!("### {}", escape_markdown(text)),
            Block::Paragraph(text) => escape_markdown(text),
            Block::Table(table) => table.to_markdown(),
        };
        self.0.iter().map(block).collect::<Vec<_>>().join("\n\n") + "\n"
    }

    /// `mark` gives the markup to put in front of a cell's text.
    pub(super) fn to_html(&self, mark: &dyn Fn(&str) -> String) -> String {
        let block = |block: &Block| match block {
            Block::Heading(text) => format!("<h3>{}</h3>\n", escape_html(text)),
            Block::Paragraph(text) => format!("<p>{}</p>\n", escape_html(text)),
            Block::Table(table) => table.to_html(mark),
        };
        self.0.iter().map(block).collect()
    }
}

/// Breaks lines only at spaces, since names of locks have hyphens.
fn fill(text: &str) -> String {
    let options = textwrap::Options::new(TERMINAL_WIDTH);
    textwrap::fill(text, options.word_splitter(WordSplitter::NoHyphenation))
}

/// A file or a panic may hold control characters, which a terminal would obey, and
/// the two code points that XML forbids.
pub(super) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
        .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// Every row is padded to the widest cell, so one from a file must not be endless.
fn cell(text: &str) -> String {
    const WIDEST: usize = 200;

    match text.char_indices().nth(WIDEST) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// For text between tags. No attribute holds anything but the harness's own words.
pub(super) fn escape_html(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    let mut in_word = false;
    for c in text.chars() {
        // An underscore inside a word, as in `parking_lot`, opens no emphasis.
        if r"\`*[]<>|&~#".contains(c) || (c == '_' && !in_word) {
            escaped.push('\\');
        }
        escaped.push(if c == '\n' { ' ' } else { c });
        in_word = c.is_alphanumeric();
    }
    escaped
}
