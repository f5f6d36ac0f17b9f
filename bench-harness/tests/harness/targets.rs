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
        ["longest_visit", "longest_visit", "least_over_most"]
    );
    assert_eq!(
        measures("--locks clh --workloads occasional:1/200ns"),
        ["p99_visit"; 2]
    );
    assert_eq!(
        measures("--locks biased-rw --workloads writer:20us/1ms"),
        ["writes", "p90_wait", "p90_wait", "starved_threads"]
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
fn the_chart_of_some_targets_has_every_ratio_and_is_redrawn_from_a_saved_run() {
    let dir = tempfile::tempdir().unwrap();
    let run = |args: &str| Run::of(command(args).current_dir(&dir));
    let read = |name: &str| fs::read_to_string(dir.path().join(name)).unwrap();

    let args = "--locks ticket,biased --workloads uncontended,contended --json run.json";
    let first = run(&format!("{BRIEFLY} {args} --svg chart.svg")).exited(0);
    let svg = read("chart.svg");
    assert!(svg.starts_with("<svg") && svg.contains("xmlns="));
    assert_eq!(svg.matches(">uncontended").count(), 3);
    assert_eq!(svg.matches(">busy").count(), 3);

    let again = run("--from run.json --svg again.svg --html page.html").exited(0);
    assert_eq!(
        (again.stdout, read("again.svg")),
        (first.stdout, svg.clone())
    );
    assert!(read("page.html").contains(&svg));

    let sizes = run(&format!("{BRIEFLY} --locks flexible-rw --svg chart.svg")).exited(2);
    assert!(sizes.stderr.contains("nothing to draw"));
}

fn scores(json: &Value) -> Vec<(&str, Option<&str>)> {
    items(&json["targets"])
        .map(|target| (target["measure"].as_str().unwrap(), target["peer"].as_str()))
        .collect()
}

/// The figures of `lock` at the worst point of the first target.
fn at_worst<'a>(json: &'a Value, lock: &str) -> &'a Value {
    let load = &json["targets"][0]["load"];
    let name = |case: &Value| format!("{}:{}", case["workload"], case["point"]).replace('"', "");
    let case = items(&json["cases"])
        .find(|case| load["workload"] == name(case) && load["threads"] == case["threads"]);
    let mut results = items(&case.unwrap()["results"]);
    results.find(|result| result["lock"] == lock).unwrap()
}

#[test]
fn waits_are_held_against_both_versions_of_parking_lot() {
    assert_eq!(
        scores(&json("--locks bounded --workloads hogs")),
        ["parking_lot", "parking_lot-0.12"].map(|peer| ("longest_visit", Some(peer)))
    );
}

#[test]
fn a_pool_is_judged_by_its_visitor_and_sleeping_holds_by_processor_time() {
    let pool = json("--locks bounded --workloads pool:200us --threads 2");
    assert_eq!(scores(&pool), [("longest_visit", Some("parking_lot-0.12"))]);
    let visitor = &at_worst(&pool, "bounded")["roles"][0];
    assert_eq!(visitor["guest"], true);
    let longest = &visitor["visits"]["longest_ns"]["median"];
    assert_eq!(pool["targets"][0]["own_value"], *longest);

    let sleeping = json("--locks ticket --workloads sleeping:200us --threads 2");
    assert_eq!(scores(&sleeping), [("cpu_time", Some("parking_lot"))]);
    let cpu = &at_worst(&sleeping, "ticket")["cpu_ns"];
    assert_eq!(sleeping["targets"][0]["own_value"], *cpu);
}

#[test]
fn a_herd_is_judged_by_the_time_to_serve_it() {
    let json = json("--locks bounded --workloads herd:1000");
    let rate = at_worst(&json, "bounded")["throughput"]["median"].as_f64();
    assert_eq!(
        json["targets"][0]["own_value"],
        1000.0 * 1e9 / rate.unwrap()
    );
}

#[test]
fn beside_blocked_threads_a_lock_is_its_own_peer() {
    let json = json("--locks ticket-bounded --workloads blocked");
    assert_eq!(
        scores(&json),
        [("throughput", Some("ticket-bounded without them"))]
    );
    assert!(json["targets"][0]["measured"].is_number());
}

#[test]
#[cfg(target_os = "linux")]
fn beside_a_thread_at_nice_19_only_the_others_are_timed() {
    let json = json("--locks bounded --workloads nice:2us/200ns");
    assert_eq!(scores(&json), [("longest_wait", None)]);
    let figures = at_worst(&json, "bounded");
    assert_eq!(
        json["targets"][0]["measured"],
        figures["waits"]["longest_ns"]["median"]
    );
    assert_eq!(
        figures["waits"]["count"],
        figures["roles"][0]["visits"]["count"]
    );
    assert_eq!(figures["roles"][1]["role"], "background");
}

#[test]
fn a_condition_variable_shows_its_longest_wait() {
    let args = "--locks bounded --workloads condvar:queue --threads 2";
    assert!(json(args)["targets"][0]["longest_waits_ns"][1].is_number());
    let table = run(&format!("{BRIEFLY} {args}")).exited(0);
    assert!(table.stdout.contains("longest wait"), "{table:?}");
}
