//! `--targets`: what is measured against what. Whether a speed target is met is
//! for a benchmark to say, not a test.

mod common;

use common::{Run, command, run};

const BRIEFLY: &str = "--targets --rounds 7 --duration 1ms";

#[test]
fn a_score_is_the_ratio_of_the_medians() {
    let args =
        format!("{BRIEFLY} --locks ticket-spin,mcs-spin --workloads contended --format json");
    let json = run(&args).exited(0).json();
    let results = json["cases"][0]["results"].as_array().unwrap();
    let median = |lock: &serde_json::Value| {
        let result = results
            .iter()
            .find(|result| result["lock"] == *lock)
            .unwrap();
        assert_eq!(result["throughput"]["rounds"].as_array().unwrap().len(), 7);
        result["throughput"]["median"].as_f64().unwrap()
    };

    let targets = json["targets"].as_array().unwrap();
    let peers: Vec<_> = targets.iter().map(|target| &target["peer"]).collect();
    assert_eq!(peers, ["spin-ticket", "mcslock"]);
    for target in targets {
        let measured = target["measured"].as_f64().unwrap();
        let ratio = median(&target["lock"]) / median(&target["peer"]);
        assert!((measured / ratio - 1.0).abs() < 1e-9);
        assert_eq!(
            target["met"],
            measured >= target["at_least"].as_f64().unwrap()
        );
    }
}

#[test]
fn hogs_are_judged_by_waits_and_evenness() {
    let rows = run(&format!(
        "{BRIEFLY} --locks clh --workloads hogs --format csv"
    ))
    .exited(0)
    .csv();
    let measures: Vec<_> = rows.iter().map(|row| &row["measure"]).collect();
    assert_eq!(measures, ["longest_wait", "least_over_most"]);
    let wait: f64 = rows[0]["measured"].parse().unwrap();
    assert_eq!(rows[0]["met"], (wait <= 0.1).to_string());
}

#[test]
fn sizes_are_scored() {
    let rows = run(&format!("{BRIEFLY} --locks flexible-rw --format csv"))
        .exited(0)
        .csv();
    let size = size_of::<biased_api::flexible::RawRwLock<parking_lot::RawRwLock>>();
    assert_eq!(rows.len(), 1);
    assert_eq!(rows[0]["measured"], size.to_string());
}

#[test]
fn the_chart_has_a_bar_for_each_headline() {
    let dir = tempfile::tempdir().unwrap();
    let chart = |args: &str| {
        Run::of(command(&format!("{BRIEFLY} {args} --svg chart.svg")).current_dir(&dir))
    };
    chart("--locks ticket,biased --workloads uncontended").exited(0);
    assert!(
        chart("--locks ticket-spin")
            .exited(2)
            .stderr
            .contains("nothing to draw")
    );

    let svg = std::fs::read_to_string(dir.path().join("chart.svg")).unwrap();
    assert!(svg.starts_with("<svg") && svg.contains("xmlns="));
    assert_eq!(svg.matches("· uncontended").count(), 2);
}
