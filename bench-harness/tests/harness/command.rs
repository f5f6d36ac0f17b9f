//! The command's flags, messages and exit codes.

use std::collections::HashSet;
use std::fs;
use std::process::Stdio;

use crate::common::{BRIEFLY, Run, command, run};

#[test]
fn a_bad_request_is_explained_before_anything_is_measured() {
    let requests = [
        (
            "--locks parking-lot",
            "unknown lock 'parking-lot'; did you mean 'parking_lot'?",
        ),
        ("--workloads hgos", "did you mean 'hogs'?"),
        ("--locks ,", "the list is empty"),
        ("--locks zzzzzzz", "unknown lock 'zzzzzzz' (--list"),
        ("--against all", "only one lock"),
        (
            "--locks spin --workloads condvar",
            "needs a mutex that is registered with",
        ),
        ("--workloads busy:1us", "it takes INSIDE/OUTSIDE"),
        ("--workloads busy:1h/0", "up to 100ms"),
        ("--workloads read-mostly:nan", "a percentage"),
        ("--threads 4-1", "not a number or a range"),
        ("--seed 1", "--targets"),
        ("--fail-on-regression", "--baseline"),
        ("--from run.json --locks std", "cannot be used with"),
        ("--json same --html same", "two different files"),
        (
            "--workloads dominance:142",
            "from 0 to 100, such as 50, 90, 99, 99.9, 99.99, 100",
        ),
        ("--workloads hogs:1", "not a sweep"),
        ("--threads 2,0", "threads must be from 1 to 1024, not 0"),
        ("--threads 1000000", "threads must be"),
        ("--threads many", "--threads"),
        ("--rounds 0", "rounds must be"),
        ("--rounds 99999999999999999999999", "--rounds"),
        ("--duration 0s", "duration must be"),
        ("--duration 100years", "duration must be"),
        ("--duration 100", "unit"),
        ("--inside 1h", "work inside the lock must be"),
        ("--outside 1h", "work outside the lock must be"),
        ("--cpus 60000", "CPU 60000 is not available"),
        ("--cpus 3-1", "'3-1' is not"),
        ("--cpus 0-99999999999", "is not spread, compact"),
        ("--format yaml", "markdown"),
        ("--html no/such/directory/report.html", "cannot write"),
        ("--html .", "cannot write"),
        ("--svg chart.svg", "--targets"),
        ("--targets --rounds 2", "at least 3 rounds"),
        ("--targets --inside 1us", "cannot be used with"),
        ("--targets --locks std", "no target concerns"),
    ];
    for (args, message) in requests {
        let run = run(args).exited(2);
        assert!(run.stderr.contains(message), "{args}: {}", run.stderr);
        assert_eq!(run.stdout, "", "{args}");
    }
}

#[test]
fn help_is_not_an_error() {
    assert!(run("--help").exited(0).stdout.contains("--workloads"));
}

#[test]
fn the_list_names_locks_and_workloads() {
    let items = run("--list --format csv").exited(0).csv();
    let kind = |name: &str| &items.iter().find(|item| item["name"] == name).unwrap()["kind"];
    assert_eq!(kind("ttas"), "mutex");
    assert_eq!(kind("sharded"), "rwlock");
    assert_eq!(kind("token-ring"), "workload");
}

#[test]
fn names_may_have_any_case_spaces_and_repeats() {
    let mut command = command(BRIEFLY);
    command.args([
        "--locks",
        "STD, Parking_Lot ,std",
        "--workloads",
        " Contended",
    ]);
    command.args(["--threads", "1, 2, 1", "--format", "CSV"]);
    let rows = Run::of(&mut command).exited(0).csv();
    let rows: Vec<_> = rows
        .iter()
        .map(|row| [&row["threads"], &row["lock"]])
        .collect();
    assert_eq!(
        rows,
        [
            ["1", "parking_lot"],
            ["1", "std"],
            ["2", "parking_lot"],
            ["2", "std"]
        ]
    );
}

#[test]
fn what_people_type_is_accepted() {
    let args = "--rounds 1 --duration 2MS --locks std, --threads 1-3, --workloads read-mostly:90%,";
    let table = run(&format!("{args} --format md")).exited(0).stdout;
    for threads in 1..=3 {
        assert!(
            table.contains(&format!("### read-mostly, 90% reads: {threads} ")),
            "{table}"
        );
    }
    run("--list --duration 1S").exited(0);
}

#[test]
fn any_point_of_a_sweep_may_be_named_in_any_spelling() {
    let points = "busy:1500NS/0s,busy:1.5us/0,occasional:3/1000ns,writer:50us/2ms,fibonacci:2";
    let rows = run(&format!(
        "{BRIEFLY} --locks std --threads 2 --workloads {points} --format csv"
    ))
    .exited(0)
    .csv();
    let rows = rows.iter().filter(|row| row["lock"] == "std");
    let points: Vec<_> = rows.map(|row| [&row["point"], &row["inside_ns"]]).collect();
    assert_eq!(
        points,
        [
            ["1500ns/0", "1500"],
            ["3/1us", "1000"],
            ["50us/2ms", "20"],
            ["2", "0"]
        ]
    );
}

#[test]
fn the_reference_lock_is_chosen_and_joins_every_case() {
    let rows = run(&format!(
        "{BRIEFLY} --locks parking_lot --workloads uncontended --against STD --format csv"
    ))
    .exited(0)
    .csv();
    let locks: Vec<_> = rows
        .iter()
        .map(|row| [&row["lock"], &row["baseline"]])
        .collect();
    assert_eq!(locks, [["std", "std"], ["parking_lot", "std"]]);
    assert_eq!(rows[0]["ratio"], "1");
}

#[test]
fn a_control_joins_a_lone_lock_and_a_run_that_is_saved() {
    let locks = |args: &str| -> Vec<String> {
        let json = run(&format!("{BRIEFLY} {args} --format json"))
            .exited(0)
            .json();
        let results = json["cases"][0]["results"].as_array().unwrap().iter();
        results
            .map(|result| result["lock"].as_str().unwrap().to_owned())
            .collect()
    };
    for (args, expected) in [
        (
            "ticket --workloads uncontended",
            &["parking_lot", "ticket"][..],
        ),
        (
            "biased-rw --workloads uncontended-read",
            &["parking_lot-rw", "biased-rw"],
        ),
        (
            "ticket --against ticket --workloads uncontended",
            &["ticket", "parking_lot"],
        ),
        (
            "ticket,mcs --workloads uncontended",
            &["ticket", "mcs", "parking_lot"],
        ),
        ("ticket,std --workloads uncontended", &["ticket", "std"]),
        ("parking_lot --workloads uncontended", &["parking_lot"]),
    ] {
        assert_eq!(locks(&format!("--locks {args}")), expected);
    }
}

#[test]
fn the_default_run_fits_a_terminal_and_ends_with_the_best() {
    let run = run(&format!("{BRIEFLY} --threads 2")).exited(0);
    for line in run.stdout.lines() {
        // One round of 2 ms can give a wild ratio, which widens its table.
        let room = if line.contains("  ") { 90 } else { 80 };
        assert!(line.chars().count() <= room, "{line}");
    }
    let (_, best) = run.stdout.split_once("\nBest for").unwrap();
    for workload in [
        "uncontended",
        "oversubscribed",
        "hogs",
        "occasional",
        "dominance",
        "read-mostly",
    ] {
        assert!(best.contains(workload), "{best}");
    }
    assert_eq!(
        run.stderr, "",
        "there is no progress bar without a terminal"
    );
}

#[test]
fn json_has_a_version_the_machine_and_the_settings() {
    let args = "--locks std --workloads dominance:99 --rounds 3 --duration 2ms --inside 1us";
    let json = run(&format!("{args} --format json")).exited(0).json();
    assert_eq!(json["format_version"], 1);
    assert_eq!(json["machine"]["os"], std::env::consts::OS);
    assert!(json["machine"]["cpus"][0]["node"].is_u64());

    let case = &json["cases"][0];
    assert_eq!(case["point"], "99");
    assert_eq!(case["inside_ns"], 1000);
    assert_eq!(case["duration_ns"], 2_000_000);
    let result = &case["results"][0];
    assert_eq!(result["status"], "ok");
    assert_eq!(result["throughput"]["rounds"].as_array().unwrap().len(), 3);
    assert!(result["waits"]["p999_ns"].is_u64());
}

#[test]
#[cfg(target_os = "linux")]
fn threads_stay_on_the_listed_cpu_and_crowding_is_noted() {
    let cpu = core_affinity::get_core_ids().unwrap().last().unwrap().id;
    let args = format!("{BRIEFLY} --locks std --workloads contended --threads 1,3 --format json");
    let json = run(&format!("{args} --cpus {cpu}")).exited(0).json();
    assert_eq!(json["cases"][0]["cpus"], serde_json::json!([cpu]));
    assert!(json["notes"].to_string().contains("3 threads outnumber"));

    let twice = run(&format!("{args} --cpus {cpu},{cpu}")).exited(2);
    assert!(twice.stderr.contains("listed twice"));
}

#[test]
fn a_closed_pipe_is_no_failure_and_the_report_is_still_written() {
    let dir = tempfile::tempdir().unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = command(&format!(
        "{BRIEFLY} --locks std --workloads hogs --html out.html"
    ));
    let run = Run::of(command.current_dir(&dir).stdout(Stdio::from(writer))).exited(0);
    assert_eq!(run.stderr, "");
    assert!(
        fs::read_to_string(dir.path().join("out.html"))
            .unwrap()
            .ends_with("</html>\n")
    );
}

#[test]
fn a_refused_run_leaves_output_files_as_they_were() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("old.svg"), "earlier").unwrap();
    for file in ["old.svg", "new.svg"] {
        let mut command = command(&format!("--targets --rounds 1 --svg {file}"));
        Run::of(command.current_dir(&dir)).exited(2);
    }
    assert_eq!(
        fs::read_to_string(dir.path().join("old.svg")).unwrap(),
        "earlier"
    );
    assert!(!dir.path().join("new.svg").exists());
}

#[test]
fn the_page_opens_with_the_verdict_folds_the_rest_and_fetches_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let args = "--locks std,spin --workloads dominance,read-mostly --threads 1,2 --html out.html";
    Run::of(command(&format!("{BRIEFLY} {args}")).current_dir(&dir)).exited(0);

    let html = fs::read_to_string(dir.path().join("out.html")).unwrap();
    let (open, folded) = html.split_once("<details>").unwrap();
    assert!(open.find("Verdict").unwrap() < open.find("<svg").unwrap());
    assert_eq!(
        open.matches("<title>Throughput against longest stall")
            .count(),
        2
    );
    assert_eq!(open.matches("<svg").count(), 2, "one for each workload");
    for caption in ["share of the", "case by case", "% to own lock", "% reads"] {
        assert!(folded.contains(caption), "{caption}");
    }
    for unwanted in ["<script", "<link", "src=", "url(", "NaN"] {
        assert!(!html.contains(unwanted), "{unwanted}");
    }
}

#[test]
fn a_lock_keeps_its_colour_wherever_it_stands_in_a_table() {
    let dir = tempfile::tempdir().unwrap();
    let args = "--locks parking_lot-rw,parking_lot --workloads uncontended,uncontended-read";
    Run::of(command(&format!("{BRIEFLY} {args} --html out.html")).current_dir(&dir)).exited(0);

    let html = fs::read_to_string(dir.path().join("out.html")).unwrap();
    let colours = |lock: &str| -> HashSet<&str> {
        let cells = html
            .split("background:")
            .filter_map(|rest| rest.split_once(&format!("\"></i>{lock}<")));
        cells.map(|(colour, _)| colour).collect()
    };
    let [mutex, rwlock] = ["parking_lot", "parking_lot-rw"].map(colours);
    assert_eq!((mutex.len(), rwlock.len()), (1, 1));
    assert_ne!(mutex, rwlock);
}

#[test]
fn long_holds_get_long_rounds_and_readable_rates() {
    let args = "--locks ticket --workloads hogs --threads 2 --inside 20ms --rounds 1";
    let dir = tempfile::tempdir().unwrap();
    let table = Run::of(command(&format!("{args} --json run.json")).current_dir(&dir))
        .exited(0)
        .stdout;
    let saved = fs::read_to_string(dir.path().join("run.json")).unwrap();
    let case = &serde_json::from_str::<serde_json::Value>(&saved).unwrap()["cases"][0];
    assert_eq!(
        case["duration_ns"], 400_000_000,
        "ten turns for each thread"
    );
    let row = table
        .lines()
        .find(|line| line.starts_with("ticket "))
        .unwrap();
    let rate: f64 = row.split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(rate > 0.0, "{row}");

    let forced = run(&format!("{args} --duration 1ms")).exited(0).stdout;
    assert!(forced.contains("too short to show fairness"), "{forced}");
}

#[test]
fn locks_that_cannot_run_a_load_are_left_out_and_named() {
    let args =
        "--locks parking_lot,spin --workloads nested:hand-over-hand,nested:either --threads 2";
    let json = run(&format!("{BRIEFLY} {args} --format json"))
        .exited(0)
        .json();
    let entrants = |case: usize| json["cases"][case]["results"].as_array().unwrap().len();
    assert_eq!([entrants(0), entrants(1)], [1, 2]);
    assert!(json["notes"].to_string().contains("leaves out spin"));
}
