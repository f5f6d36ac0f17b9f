//! A lock's name stays text in every format.

use bench_harness::Harness;

use crate::common::{BRIEFLY, Run, run_custom};

fn run_named(names: &[&str], more_args: &[&str]) -> Run {
    let add = |harness: Harness, name: &&str| harness.rwlock::<parking_lot::RawRwLock>(name);
    let harness = names.iter().fold(Harness::new(), add);
    let args = format!("{BRIEFLY} --workloads read-mostly:50,read-mostly:95");
    run_custom(&harness, &args, more_args).exited(0)
}

#[test]
fn html_has_no_markup_from_names() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("report.html");
    let args = ["--html", path.to_str().unwrap()];
    run_named(&["<b>Lock<T> &amp; co"], &args);

    let html = std::fs::read_to_string(path).unwrap();
    let escaped = "&lt;b&gt;Lock&lt;T&gt; &amp;amp; co";
    assert!(html.contains(&format!("</i>{escaped}</td>")));
    assert!(
        html.contains("&lt;b&gt;Lock&lt;T&gt; &amp;amp;…</text>"),
        "it is in the charts too"
    );
    assert!(!html.contains("<b>") && !html.contains("<T>"));
}

#[test]
fn csv_quotes_names_and_disarms_formulas() {
    let names = ["a;\"b\"", "=1+1", "+1", "-1", "@SUM(A1)"];
    let rows = run_named(&names, &["--format=csv"]).csv();
    let locks: Vec<_> = rows.iter().map(|row| row["lock"].as_str()).collect();
    assert!(
        locks.ends_with(&["a;\"b\"", "'=1+1", "'+1", "'-1", "'@SUM(A1)"]),
        "{locks:?}"
    );
}

#[test]
fn markdown_keeps_a_name_in_its_cell() {
    let run = run_named(&["a|*b*<i>"], &["--format=markdown"]);
    assert!(run.stdout.contains(r"| a\|\*b\*\<i\> | "), "{}", run.stdout);
    assert!(run.stdout.contains("| parking_lot-rw | "));
}
