//! Saving a run, showing it again and comparing with it. The fixtures were written
//! by version 0.1.0.

use std::fs::{self, File};
use std::path::Path;

use bench_harness::report::Estimate;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::{BRIEFLY, Run, command};

const REPORT: &str = include_str!("fixtures/report-v1.json");
const TARGETS: &str = include_str!("fixtures/targets-v1.json");
/// Later files of the same version, with more fields.
const ROLES: &str = include_str!("fixtures/report-v1-roles.json");
const FAMILIES: &str = include_str!("fixtures/targets-v1-families.json");

/// A directory in which the command runs.
struct Desk(TempDir);

impl Desk {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for (name, contents) in files {
            fs::write(desk.path().join(name), contents).unwrap();
        }
        desk
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn run(&self, args: &str) -> Run {
        Run::of(command(args).current_dir(self.path()))
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }
}

fn show(contents: impl AsRef<[u8]>, args: &str) -> Run {
    Desk::with(&[("run.json", contents.as_ref())]).run(&format!("--from run.json {args}"))
}

fn edited(edit: impl FnOnce(&mut Value)) -> String {
    let mut report = serde_json::from_str(REPORT).unwrap();
    edit(&mut report);
    report.to_string()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn released_files_open_whole_however_windows_saves_them() {
    for text in [REPORT, TARGETS, ROLES, FAMILIES] {
        let windows = text.replace('\n', "\r\n");
        let marked = format!("\u{feff}{windows}");
        for contents in [
            text.into(),
            windows.clone().into_bytes(),
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&windows, u16::to_le_bytes),
        ] {
            assert_eq!(show(contents, "--format json").exited(0).stdout, text);
        }
    }
}

#[test]
fn released_files_show_in_every_format() {
    let desk = Desk::with(&[
        ("report", REPORT.as_bytes()),
        ("targets", TARGETS.as_bytes()),
    ]);
    let table = desk
        .run("--from report --html report.html")
        .exited(0)
        .stdout;
    for figure in ["24.4M", "17.0M", "0.70×", "1.9µs", "78µs"] {
        assert!(table.contains(figure), "{figure}: {table}");
        assert!(desk.read("report.html").contains(figure), "{figure}");
    }
    assert!(
        table.lines().all(|line| line.chars().count() <= 80),
        "{table}"
    );
    assert_eq!(
        desk.run("--from report --format csv").exited(0).csv()[1]["wait_max_ns"],
        "222207"
    );

    let scores = desk
        .run("--from targets --format md --svg chart.svg")
        .exited(0)
        .stdout;
    assert!(
        scores.contains("| ticket | parking_lot | ≥ 0.90× | 2.08× |"),
        "{scores}"
    );
    assert!(desk.read("chart.svg").contains(">2.08×<"));
    assert!(
        desk.run("--from report --svg chart.svg")
            .exited(2)
            .stderr
            .contains("not a run of --targets")
    );
}

#[test]
fn nodes_and_faults_survive_a_reading() {
    let text = edited(|report| {
        report["cases"][0]["results"][0]["per_node"] = json!({ "0": 5, "3": 7 });
        report["cases"][0]["results"][1] =
            json!({ "lock": "ticket", "status": "stalled", "reason": "stuck" });
    });
    let shown = show(&text, "--format json").exited(1).json();
    assert_eq!(shown, serde_json::from_str::<Value>(&text).unwrap());
}

#[test]
fn a_file_that_cannot_be_shown_is_refused_with_the_cause() {
    let half = &REPORT[..REPORT.len() / 2];
    let odd = utf16(&format!("\u{feff}{half}"), u16::to_le_bytes);
    let files: [(Vec<u8>, &str); 10] = [
        (Vec::new(), "it is empty"),
        (half.into(), "truncated"),
        (odd[..odd.len() - 1].to_vec(), "truncated"),
        (b"lock,ops\nstd,5\n".to_vec(), "not a JSON object"),
        (
            b"{\"results\": []}".to_vec(),
            "not a run that this harness saved",
        ),
        (b"{\"format_version\": 1,,}".to_vec(), "not valid JSON"),
        (b"{\"note\": \"caf\xe9\"}".to_vec(), "not UTF-8 or UTF-16"),
        (
            b"{\"format_version\": 2, \"cases\": 7}".to_vec(),
            "newer harness",
        ),
        (
            edited(|report| report["cases"][0]["threads"] = json!("two")).into(),
            "damaged",
        ),
        (
            format!("{{\"format_version\":1,\"cases\":{}", "[".repeat(100_000)).into(),
            "truncated",
        ),
    ];
    for (contents, cause) in files {
        let desk = Desk::with(&[("bad.json", &contents)]);
        for flag in ["--from", "--baseline"] {
            let run = desk.run(&format!("{flag} bad.json")).exited(2);
            assert!(
                run.stderr.contains("'bad.json'") && run.stderr.contains(cause),
                "{cause}: {run:?}"
            );
            assert_eq!(run.stdout, "");
        }
    }

    let desk = Desk::with(&[]);
    File::create(desk.path().join("huge"))
        .unwrap()
        .set_len(129 << 20)
        .unwrap();
    assert!(
        desk.run("--from huge")
            .exited(2)
            .stderr
            .contains("too large")
    );
    assert!(
        desk.run("--from absent")
            .exited(2)
            .stderr
            .contains("cannot read 'absent'")
    );
}

#[test]
fn odd_figures_and_text_in_a_file_do_no_harm() {
    let text = edited(|report| {
        report["notes"] = json!(["\u{1b}[2J<script>"]);
        report["cases"][0]["point"] = json!("=cmd()");
        report["cases"][0]["best_throughput"] = json!(["nobody"]);
        report["cases"][0]["results"][0]["throughput"] =
            json!({ "median": 0, "deviation": -1, "rounds": [] });
        report["cases"][0]["results"][1]["waits"]["longest_ns"]["rounds"] =
            json!([-1e300, 0, 1e300]);
        report["cases"][1]["results"] = json!([]);
    });
    let desk = Desk::with(&[("odd", text.as_bytes())]);
    let table = desk
        .run("--from odd --baseline odd --html page.html")
        .exited(0)
        .stdout;
    assert!(!table.contains('\u{1b}'));
    let page = desk.read("page.html");
    assert!(!page.contains("<script") && !page.contains("NaN"));
    assert_eq!(
        desk.run("--from odd --format csv").exited(0).csv()[0]["point"],
        "'=cmd()"
    );
}

#[test]
fn a_saved_run_shows_as_it_did_and_says_how_it_was_made() {
    let desk = Desk::with(&[]);
    let args = format!("{BRIEFLY} --locks std,ticket --workloads occasional:1/1us --json run.json");
    let first = desk.run(&args).exited(0);
    assert_eq!(desk.run("--from run.json").exited(0).stdout, first.stdout);

    let saved = desk.run("--from run.json --format json").exited(0);
    assert_eq!(saved.stdout, desk.read("run.json"));
    let saved = saved.json();
    assert_eq!(saved["version"], env!("CARGO_PKG_VERSION"));
    assert!(humantime::parse_rfc3339(saved["date"].as_str().unwrap()).is_ok());
    assert_eq!(
        saved["command"].as_array().unwrap()[1..],
        args.split(' ').collect::<Vec<_>>()
    );

    desk.run("--from run.json --html ./run.json").exited(2);
}

#[test]
fn times_that_are_only_the_clock_are_left_out() {
    let with_floor = |nanos: u64| {
        show(edited(|report| report["clock_floor_ns"] = json!(nanos)), "")
            .exited(0)
            .stdout
    };
    assert!(with_floor(1).contains(" 40ns"));
    assert!(!with_floor(30).contains(" 40ns") && with_floor(30).contains(" 150ns"));
}

#[test]
fn a_saved_run_can_be_set_against_another_lock() {
    let rows = show(REPORT, "--against Ticket --format csv")
        .exited(0)
        .csv();
    assert_eq!([&rows[0]["lock"], &rows[1]["baseline"]], ["ticket"; 2]);
    assert!(rows[1]["ratio"].starts_with("1.438"));
    assert!(
        show(REPORT, "--against mcs")
            .exited(2)
            .stderr
            .contains("no lock 'mcs'")
    );
}

/// The fixture, in which ticket's throughput and longest wait are steady at these levels.
fn at_levels(rate: f64, wait: f64) -> Value {
    let steady = |level: f64| json!({ "median": level, "deviation": 0, "rounds": [level * 0.99, level, level * 1.01] });
    let mut report: Value = serde_json::from_str(REPORT).unwrap();
    report["cases"][0]["results"][1]["throughput"] = steady(rate);
    report["cases"][0]["results"][1]["waits"]["longest_ns"] = steady(wait);
    report
}

fn compare(now: &Value, args: &str) -> Run {
    let [old, new] = [&at_levels(2e7, 1e5), now].map(Value::to_string);
    Desk::with(&[("old", old.as_bytes()), ("new", new.as_bytes())])
        .run(&format!("--from new --baseline old {args}"))
}

#[test]
fn only_a_change_for_the_worse_beyond_the_noise_fails_a_job() {
    let outcomes = [
        (at_levels(1.9e7, 1.5e5), 0, "0 worse, 0 better"),
        (at_levels(3e7, 1e4), 0, "0 worse, 2 better"),
        (at_levels(1e7, 1e5), 3, "1 worse, 0 better"),
        (at_levels(2e7, 5e6), 3, "1 worse, 0 better"),
    ];
    for (now, code, summary) in outcomes {
        let run = compare(&now, "--fail-on-regression").exited(code);
        assert!(run.stdout.contains(summary), "{run:?}");
        assert!(!run.stdout.contains("Warning"));
        compare(&now, "").exited(0);
    }

    let json = compare(&at_levels(1e7, 1e5), "--format json")
        .exited(0)
        .json();
    let change = &json["changes"]["found"][0];
    assert_eq!(
        [&change["lock"], &change["before"], &change["now"]],
        [&json!("ticket"), &json!(2e7), &json!(1e7)]
    );
}

#[test]
fn a_baseline_from_another_machine_gets_a_warning() {
    let mut now = at_levels(2e7, 1e5);
    now["machine"]["cpu_model"] = json!("Other");
    let warned = compare(&now, "--format csv").exited(0).stderr;
    assert!(
        warned.contains("different machine: processor AMD EPYC"),
        "{warned}"
    );
}

#[test]
fn a_job_cannot_pass_by_comparing_nothing() {
    let mut now = at_levels(2e7, 1e5);
    now["cases"] = json!([]);
    assert!(
        compare(&now, "--fail-on-regression")
            .exited(2)
            .stderr
            .contains("in common")
    );
}

#[test]
fn the_bounded_lock_is_the_same_under_any_of_its_names() {
    let called = |name: &str| REPORT.replace("\"ticket\"", &format!("\"{name}\""));
    for (before, now) in [("ticket-bounded", "bounded"), ("bounded", "mcs-bounded")] {
        let (old, new) = (called(before), called(now));
        let desk = Desk::with(&[("old", old.as_bytes()), ("new", new.as_bytes())]);
        let args = format!("--from new --baseline old --against {before} --format json");
        let json = desk.run(&args).exited(0).json();
        assert_eq!(json["changes"]["missing"], 0);
        assert_eq!(json["cases"][0]["results"][0]["lock"], now);
    }
}

#[test]
fn padding_is_read_if_it_is_cheap_and_otherwise_refused() {
    let padded = |padding: &str| {
        let field = format!("\"padding\": {padding}, \"status\"");
        show(REPORT.replacen("\"status\"", &field, 1), "--format json")
    };
    let punctuation = format!("\"\\\"{}\\\\\"", "[".repeat(900_000));
    let cheap = format!("[{}]", [&*punctuation; 3].join(","));
    assert_eq!(padded(&cheap).exited(0).stdout, REPORT);

    let nests = format!("[{}0]", "[[[[[[[[]]]]]]]],".repeat(250_000));
    let words = format!("\"{}\"", "a ".repeat(600_000));
    for (padding, cause) in [(nests, "millions of values"), (words, "over 1 MiB")] {
        assert!(padded(&padding).exited(2).stderr.contains(cause));
    }
}

#[test]
fn no_output_has_a_character_that_a_terminal_obeys_or_xml_forbids() {
    const ODD: [char; 5] = ['\u{1b}', '\0', '\u{9b}', '\u{fffe}', '\u{ffff}'];

    let name = json!(format!("a{}z", String::from_iter(ODD))).to_string();
    for (file, chart) in [(ROLES, ""), (FAMILIES, "--svg out.svg")] {
        let odd = ["ticket", "parking_lot", "uncontended", "contended"]
            .iter()
            .fold(file.to_owned(), |text, word| {
                text.replace(&format!("\"{word}\""), &name)
            });
        let desk = Desk::with(&[("odd", odd.as_bytes()), ("out.svg", b"")]);
        for format in ["table", "md", "csv"] {
            let args = format!("--from odd --format {format} --html out.html {chart}");
            let all =
                desk.run(&args).exited(0).stdout + &desk.read("out.html") + &desk.read("out.svg");
            assert!(all.contains("\u{fffd}z") && !all.contains(ODD), "{format}");
        }
    }
}

/// The fixture, with rounds of the time to move a line, and then parking_lot's and
/// ticket's millions of acquisitions a second.
fn with_rounds(rounds: &[[f64; 3]]) -> String {
    edited(|report| {
        report["cases"].as_array_mut().unwrap().truncate(1);
        for lock in 0..2 {
            let rates = rounds.iter().map(|round| round[1 + lock] * 1e6).collect();
            let result = &mut report["cases"][0]["results"][lock];
            result["throughput"] = json!(Estimate::new(rates));
            result["line_ns"] = rounds
                .iter()
                .map(|round| json!([round[0], round[0]]))
                .collect();
        }
    })
}

const NEAR: [f64; 3] = [30.0, 20.0, 18.0];
const FAR: [f64; 3] = [130.0, 10.0, 3.5];

#[test]
fn rounds_on_near_and_far_cores_are_never_merged_silently() {
    let steady = show(with_rounds(&[FAR, [100.0, 10.0, 3.5], FAR]), "").exited(0);
    assert!(
        steady.stdout.contains("between CPUs in 130ns."),
        "{steady:?}"
    );
    assert!(!steady.stdout.contains("near and far"));

    let mixed = with_rounds(&[NEAR, NEAR, NEAR, FAR, FAR, FAR, FAR]);
    let table = show(&mixed, "--format md").exited(0).stdout;
    assert!(table.contains("near and far: a cache line moved in 30ns/130ns"));
    assert!(
        table.contains("| ticket | 3 | 18.0M | 0.90× | 4 | 3.50M | 0.35× |"),
        "{table}"
    );
    assert_eq!(show(&mixed, "--format csv").csv()[1]["line_ns"], "130 30");

    let moved = mixed.replace("[[30.0,30.0]", "[[130.0,30.0]");
    let table = show(moved, "--format md").exited(0).stdout;
    assert!(
        table.contains("| ticket | 2 | 18.0M | ?0.90× | 4 |"),
        "{table}"
    );
}

fn gate(old: &str, new: &str) -> Run {
    Desk::with(&[("old", old.as_bytes()), ("new", new.as_bytes())])
        .run("--from new --baseline old --fail-on-regression --format md")
}

#[test]
fn the_gate_goes_by_the_ratio_to_the_control() {
    let old = with_rounds(&[FAR; 5]);
    let slower_machine = gate(&old, &with_rounds(&[[130.0, 5.0, 1.75]; 5])).exited(0);
    assert!(slower_machine.stdout.contains("0 worse, 0 better"));

    let hidden_by_a_faster_one = gate(&old, &with_rounds(&[[130.0, 12.5, 3.5]; 5])).exited(3);
    let row = "| ticket | ops/s | 3.50M | 3.50M | 1.00× | 0.80× | WORSE |";
    assert!(
        hidden_by_a_faster_one.stdout.contains(row),
        "{hidden_by_a_faster_one:?}"
    );
}

#[test]
fn the_gate_compares_only_like_states() {
    let near = with_rounds(&[NEAR; 5]);
    let unlike = gate(&near, &with_rounds(&[FAR; 5])).exited(0);
    assert!(
        unlike.stdout.contains("left 1 result unjudged"),
        "{unlike:?}"
    );

    let mostly_far = |near| with_rounds(&[FAR, FAR, FAR, FAR, near, near, near]);
    assert!(
        !gate(&near, &mostly_far(NEAR))
            .exited(0)
            .stdout
            .contains("unjudged")
    );
    gate(&near, &mostly_far([30.0, 20.0, 14.4])).exited(3);
}

#[test]
fn a_baseline_with_no_readings_or_no_control_still_serves_with_a_warning() {
    let unread = with_rounds(&[NEAR; 5]).replace("line_ns", "unknown");
    let slower = gate(&unread, &with_rounds(&[[30.0, 20.0, 14.4]; 5])).exited(3);
    assert!(slower.stdout.contains("does not say whether its cores"));
    gate(&unread, &with_rounds(&[FAR; 5])).exited(0);

    let alone = unread.replace("parking_lot", "other");
    let halved = gate(&alone, &with_rounds(&[[30.0, 20.0, 9.0]; 5])).exited(3);
    assert!(halved.stdout.contains("no control lock in common"));
    gate(&alone, &with_rounds(&[[30.0, 16.0, 14.4]; 5])).exited(0);
}

#[test]
fn only_a_case_that_looks_worse_is_measured_again() {
    let args = "--locks ticket --workloads uncontended --rounds 3 --duration 1ms --format json";
    let saved = Desk::with(&[]).run(args).exited(0).json();
    for (rate, rounds) in [(1e-3, 3), (1e30, 9)] {
        let mut old = saved.clone();
        old["cases"][0]["results"][1]["throughput"] = json!(Estimate::new(vec![rate; 3]));
        let desk = Desk::with(&[("old", old.to_string().as_bytes())]);
        let new = desk.run(&format!("{args} --baseline old")).exited(0).json();
        let measured = &new["cases"][0]["results"][1]["throughput"]["rounds"];
        assert_eq!(measured.as_array().unwrap().len(), rounds);
        assert_eq!(new["cases"][0]["rounds"], rounds);
        assert_eq!(new["changes"]["found"][0]["worse"], rounds > 3);
    }
}

#[test]
fn the_grid_and_the_advice_end_the_table_and_begin_the_page() {
    let desk = Desk::with(&[("run", with_rounds(&[FAR; 5]).as_bytes())]);
    let table = desk
        .run("--from run --format md --html page")
        .exited(0)
        .stdout;
    let advice = "For throughput, take parking_lot for contended.";
    let ending = format!(
        "| to parking_lot | ticket |\n| --- | --: |\n| contended, 2 | 0.35× |\n\n{advice}\n"
    );
    assert!(table.ends_with(&ending), "{table}");
    let page = desk.read("page");
    let (top, _) = page.split_once("<svg").unwrap();
    assert!(top.contains(">0.35×<") && top.contains(advice));
}

#[test]
fn a_winner_is_neither_advised_nor_bold_where_the_rounds_are_too_noisy() {
    let shown = |rounds: &[[f64; 3]]| {
        let desk = Desk::with(&[("run", with_rounds(rounds).as_bytes())]);
        desk.run("--from run --html page").exited(0);
        let page = desk.read("page");
        let bold = page.contains("<div class=\"clear\"><table>\n<thead><tr><th>Fastest");
        [
            bold,
            page.contains("For throughput, take"),
            page.contains("no clear winner"),
        ]
    };
    assert_eq!(shown(&[FAR; 3]), [true, true, false]);
    let noisy = [[130.0, 10.0, 2.0], [130.0, 4.0, 9.0], [130.0, 20.0, 6.0]];
    assert_eq!(shown(&noisy), [false, false, true]);
}

#[test]
fn a_contended_case_whose_rounds_scatter_is_allowed_to_drift_further() {
    let at = |level: f64, scatter: f64| {
        let rounds = [-1.0, 0.0, 1.0].map(|step| [130.0, 10.0, level * (1.0 + step * scatter)]);
        with_rounds(&rounds.repeat(5))
    };
    gate(&at(5.0, 0.01), &at(4.1, 0.01)).exited(3);
    gate(&at(5.0, 0.05), &at(4.1, 0.05)).exited(0);
    gate(&at(5.0, 0.05), &at(3.5, 0.05)).exited(3);
}
