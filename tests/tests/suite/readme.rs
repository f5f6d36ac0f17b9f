//! The README's table, its chart and the results in the manual are of one run of the harness.

const README: &str = include_str!("../../../README.md");
const CHART: &str = include_str!("../../../docs/ratios.svg");
const RESULTS: &str = include_str!("../../../docs/benchmarks.md");

fn cells(line: &str) -> Vec<&str> {
    line.trim_matches('|').split('|').map(str::trim).collect()
}

/// The lock, the load, the ratio, and the two figures behind it.
fn table() -> Vec<[&'static str; 5]> {
    let (_, section) = README.split_once("\n## Speed\n").unwrap();
    let lines = section.lines().skip_while(|line| !line.starts_with('|'));
    let rows = lines.take_while(|line| line.starts_with('|')).skip(2);
    let rows: Vec<_> = rows.map(|row| cells(row).try_into().unwrap()).collect();
    assert!(!rows.is_empty());
    rows
}

#[test]
fn the_chart_has_the_rows_of_the_table_and_no_others() {
    let texts = CHART.lines().filter_map(|line| {
        let (tag, text) = line.strip_suffix("</text>")?.split_once('>')?;
        // The notes are in grey.
        tag.contains("#24292f").then_some(text)
    });
    let rows = table();
    let mut expected: Vec<_> = rows.iter().flat_map(|row| &row[..3]).copied().collect();
    expected.retain(|text| !text.is_empty());
    assert_eq!(Vec::from_iter(texts), expected);
}

#[test]
fn the_figures_of_the_table_are_among_the_results() {
    for [_, load, _, own, peer] in table() {
        let figures = [own, peer].map(|figure| figure.trim_end_matches("/s"));
        let has_them = |line| cells(line).get(4..6) == Some(&figures);
        assert!(RESULTS.lines().any(has_them), "{load}: {figures:?}");
    }
}
