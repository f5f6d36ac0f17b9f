//! `LOCK_PROFILE`, on the program in `src/main.rs`.

use crate::kit::has_lines;
use inferno::flamegraph;
use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::{fs, thread};

/// An empty directory for the calling test.
fn directory() -> PathBuf {
    let test = thread::current().name().unwrap().replace(':', "-");
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{test}-{}", process::id()));
    fs::create_dir_all(&path).unwrap();
    path
}

/// The exit code, standard error, and the file if there is one.
fn run(ending: &str, destination: &str) -> (i32, String, Option<String>) {
    let directory = directory();
    let output = Command::new(env!("CARGO_BIN_EXE_program"))
        .arg(ending)
        .current_dir(&directory)
        .env("LOCK_PROFILE", destination)
        .output()
        .unwrap();
    assert_eq!(output.stdout, b"result\n");
    let file = fs::read_to_string(directory.join(destination)).ok();
    fs::remove_dir_all(directory).unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    (output.status.code().unwrap(), errors, file)
}

#[track_caller]
fn assert_tells_of_the_wait(report: &str) {
    assert_eq!(report.matches("Lock profile of").count(), 1, "{report}");
    let has_line =
        |words: [&str; 2]| (report.lines()).any(|line| words.iter().all(|it| line.contains(it)));
    assert!(report.contains("in 1 wait,"), "{report}");
    assert!(has_line(["waited at", "visit"]), "{report}");
    assert!(has_line(["held until", "100%"]), "{report}");
    assert_eq!(has_line(["waited at", "main.rs:"]), has_lines(), "{report}");
    assert_eq!(report.contains("debug = "), !has_lines(), "{report}");
}

#[test]
fn every_ending_writes_the_report_and_keeps_its_code() {
    for (ending, expected) in [
        ("return", 0),
        ("exit", 7),
        ("panic", 101),
        ("move", 0),
        ("threads", 0),
        ("destructor", 0),
        ("allocator", 0),
    ] {
        let (code, errors, file) = run(ending, "locks.txt");
        assert_eq!(code, expected, "{ending}: {errors}");
        assert_eq!(errors.is_empty(), ending != "panic", "{ending}: {errors}");
        assert_tells_of_the_wait(&file.unwrap());
    }
}

#[test]
fn a_dash_is_standard_error_and_children_of_fork_stay_quiet() {
    for ending in ["return", "fork"] {
        let (code, errors, file) = run(ending, "-");
        assert_eq!((code, file), (0, None), "{errors}");
        assert_tells_of_the_wait(&errors);
    }
}

#[test]
fn an_empty_variable_asks_for_nothing() {
    assert_eq!(run("return", ""), (0, String::new(), None));
}

#[test]
fn a_program_without_locks_is_told_so() {
    assert!(run("idle", "-").1.contains("No lock was taken"));
}

#[test]
fn a_file_that_cannot_be_written_gets_one_line() {
    for destination in ["missing/locks.txt", "missing/two\nlines.folded", "."] {
        let (code, errors, _) = run("exit", destination);
        assert_eq!((code, errors.lines().count()), (7, 1), "{errors}");
        assert!(errors.starts_with("LOCK_PROFILE: cannot write"), "{errors}");
    }
}

#[test]
fn inferno_draws_the_folded_stacks() {
    let folded = run("return", "locks.folded").2.unwrap();
    let (stack, nanos) = folded.trim_end().rsplit_once(' ').unwrap();
    assert_eq!(folded.lines().count(), 1, "{folded}");
    let frames: Vec<_> = stack.split(';').collect();
    // The semicolon of `[u8; 4]` has not split the frame.
    let leaf = frames.last().unwrap();
    assert!(leaf.contains("[u8,") && leaf.contains("visit"), "{folded}");

    let mut svg = Vec::new();
    flamegraph::from_lines(&mut Default::default(), folded.lines(), &mut svg).unwrap();
    let svg = String::from_utf8(svg).unwrap();
    assert!(svg.contains(&format!("total_samples=\"{nanos}\"")), "{svg}");
    // And one for the whole.
    assert_eq!(svg.matches("<title>").count(), frames.len() + 1, "{svg}");
}
