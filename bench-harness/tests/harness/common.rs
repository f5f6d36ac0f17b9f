//! Running the harness as a process, and reading what it printed.

use std::collections::HashMap;
use std::process::{self, Command, ExitCode};

use bench_harness::{Harness, Options};

/// Flags that keep a run short.
pub(crate) const BRIEFLY: &str = "--rounds=1 --duration=2ms --skip-check";

#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Run {
    pub(crate) fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code().expect("killed by a signal"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub(crate) fn exited(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}\n{}", self.stdout, self.stderr);
        self
    }

    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    pub(crate) fn csv(&self) -> Vec<HashMap<String, String>> {
        let mut reader = csv::Reader::from_reader(self.stdout.as_bytes());
        reader.deserialize().map(Result::unwrap).collect()
    }
}

/// The real binary, with `args` split at spaces.
pub(crate) fn command(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bench-harness"));
    command.args(args.split_whitespace());
    command
}

pub(crate) fn run(args: &str) -> Run {
    Run::of(&mut command(args))
}

/// Runs `harness` as a command in a process of its own, which takes any stuck
/// threads with it when it ends.
///
/// That process is this test binary running only the calling test, which must
/// make this one call. `args` are split at spaces, and `more_args` are not.
pub(crate) fn run_custom(harness: &Harness, args: &str, more_args: &[&str]) -> Run {
    const ARGS: &str = "BENCH_HARNESS_TEST_ARGS";
    const START: &str = "-- output of the harness --\n";

    if let Ok(args) = std::env::var(ARGS) {
        print!("{START}");
        let exit = harness.main_from(args.lines());
        process::exit(
            (0..=u8::MAX)
                .find(|&code| exit == ExitCode::from(code))
                .unwrap()
                .into(),
        );
    }

    let mut all_args = vec!["custom"];
    all_args.extend(args.split_whitespace().chain(more_args.iter().copied()));
    let thread = std::thread::current();
    let test = thread.name().expect("libtest names threads after tests");
    let mut child = Command::new(std::env::current_exe().unwrap());
    child
        .args([test, "--exact", "--nocapture"])
        .env(ARGS, all_args.join("\n"));
    let mut run = Run::of(&mut child);
    run.stdout = run
        .stdout
        .split_once(START)
        .expect("no such test")
        .1
        .to_owned();
    run
}

/// Options for one short round with no check. Names are split at commas.
pub(crate) fn options(locks: &str, workloads: &str, threads: usize) -> Options {
    let mut options = Options::default();
    options.locks = locks.split_terminator(',').map(str::to_owned).collect();
    options.workloads = workloads.split_terminator(',').map(str::to_owned).collect();
    options.threads = vec![threads];
    options.rounds = Some(1);
    options.skip_check = true;
    options.duration = Some(std::time::Duration::from_millis(2));
    options
}
