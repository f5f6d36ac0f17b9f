//! `--targets`: what is measured against what. Whether a speed target is met is
//! for a benchmark to say, not a test.

use std::fs;

use serde_json::Value;

use crate::common::{Run, command, run};

const BRIEFLY: &str = "--targets --rounds 3 --duration 1ms";

fn json(args: &str) -> Value {
    run(&format!("{BRIEFLY} {args} --format json"))
        .exited(0)
        .json()
}

fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().unwrap().iter()
}

#[test]
fn a_score_is_the_ratio_of_the_medians() {
    let json = json("--locks ticket-spin,mcs-spin --workloads contended");
    let median = |lock: &Value| {
        let result = items(&json["cases"][0]["results"]).find(|result| result["lock"] == *lock);
        result.unwrap()["throughput"]["median"].as_f64().unwrap()
    };

    let peers: Vec<_> = items(&json["targets"])
        .map(|target| &target["peer"])
        .collect();
    assert_eq!(peers, ["spin-ticket", "mcslock"]);
    for target in items(&json["targets"]) {
        let measured = target["measured"].as_f64().unwrap();
        assert_eq!(measured, median(&target["lock"]) / median(&target["peer"]));
        assert_eq!(
            target["met"],
            measured >= target["at_least"].as_f64().unwrap()
        );
    }
}

#[test]
fn a_target_is_scored_at_the_worst_of_its_points() {
    let json = json("--locks biased --workloads dominance");
    let family = items(&json["targets"])
        .find(|target| target["family"] == "own 50 to 99.9%")
        .unwrap();
    let measured = |point: &Value| point["measured"].as_f64().unwrap();
    let worst = items(&family["points"])
        .min_by(|a, b| measured(a).total_cmp(&measured(b)))
        .unwrap();
    assert!(items(&family["points"]).count() >= 4);
    assert_eq!(family["measured"], worst["measured"]);
    assert_eq!(family["load"]["workload"], worst["workload"]);
}

#[test]
fn the_printed_seed_repeats_the_draw_and_another_changes_it() {
    let drawn = |seed: &str| {
        let json = json(&format!(
            "--locks biased --workloads busy --threads 2 {seed}"
        ));
        let points = items(&json["cases"]).map(|case| case["point"].to_string());
        (json["seed"].as_u64().unwrap(), points.collect::<Vec<_>>())
    };
    let first = drawn("");
    assert_eq!(drawn(&format!("--seed {}", first.0)), first);
    assert_ne!(drawn("--seed 1").1, drawn("--seed 2").1);

    let table = run(&format!("{BRIEFLY} --locks flexible-rw --seed 77")).exited(0);
    assert!(table.stdout.contains("--seed"), "{table:?}");
    assert!(table.stdout.contains("77."), "{table:?}");
}

#[test]
fn each_family_is_judged_by_its_own_measures() {
    let measures = |args: &str| -> Vec<String> {
        let rows = run(&format!("{BRIEFLY} {args} --format csv"))
            .exited(0)
            .csv();
        rows.iter().map(|row| row["measure"].clone()).collect()
    };
    assert_eq!(
        measures("--locks clh --workloads hogs"),
        ["longest_visit", "least_over_most"]
    );
    assert_eq!(
        measures("--locks clh --workloads occasional:1/200ns"),
        ["p99_visit"]
    );
    assert_eq!(
        measures("--locks biased-rw --workloads writer:20us/1ms"),
        ["writes", "p90_wait", "starved_threads"]
    );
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
fn the_chart_has_every_ratio_and_is_redrawn_from_a_saved_run() {
    let dir = tempfile::tempdir().unwrap();
    let run = |args: &str| Run::of(command(args).current_dir(&dir));
    let read = |name: &str| fs::read_to_string(dir.path().join(name)).unwrap();

    let args = "--locks ticket,biased --workloads uncontended,contended --json run.json";
    let first = run(&format!("{BRIEFLY} {args} --svg chart.svg")).exited(0);
    let svg = read("chart.svg");
    assert!(svg.starts_with("<svg") && svg.contains("xmlns="));
    assert_eq!(svg.matches("· uncontended").count(), 2);
    assert_eq!(svg.matches("· contended").count(), 3);

    let again = run("--from run.json --svg again.svg --html page.html").exited(0);
    assert_eq!(
        (again.stdout, read("again.svg")),
        (first.stdout, svg.clone())
    );
    assert!(read("page.html").contains(&svg));

    let sizes = run(&format!("{BRIEFLY} --locks flexible-rw --svg chart.svg")).exited(2);
    assert!(sizes.stderr.contains("nothing to draw"));
}
