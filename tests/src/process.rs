//! Runs each test in a process of its own.
//!
//! That way a test can count the whole heap, filter its own system calls and trust that a sleeping
//! thread sleeps on the lock under test. A hang or a crash fails one test and leaves no thread
//! behind to disturb the next.
//!
//! To keep a single test in the process you start, say under a debugger, set
//! `LOCK_TESTS_IN_PROCESS=1`.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::process::{self, Command};
use std::time::Duration;
use std::{env, thread};

const IN_PROCESS: &str = "LOCK_TESTS_IN_PROCESS";

/// Names the program that runs an executable for another processor.
const EMULATOR: &str = "LOCK_TESTS_EMULATOR";

/// Printed by the child, so that one which ran no test or left early does not count as a pass.
const FINISHED: &str = "the test ran to its end";

/// How long a test may run before it counts as hung. Few need more than a second.
pub const TIME_LIMIT: Duration = Duration::from_secs(90);

thread_local! {
    static PANIC_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `body` in a child process, and fails if it hangs or any of its threads panics.
///
/// The child runs the calling test from the top, so this must be the test's only statement.
pub fn isolated(body: impl FnOnce()) {
    isolated_with(TIME_LIMIT, &[], body);
}

/// Like [`isolated`], with a time limit and extra environment variables for the child.
pub fn isolated_with(limit: Duration, vars: &[(&str, &str)], body: impl FnOnce()) {
    if env::var_os(IN_PROCESS).is_some() {
        start_watchdog(limit);
        exit_on_panic();
        body();
        println!("{FINISHED}");
    } else {
        run_child(vars);
    }
}

/// Runs `body`, which may panic, and returns the message if it did.
pub fn catch_panic(body: impl FnOnce()) -> Option<String> {
    PANIC_EXPECTED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    PANIC_EXPECTED.set(false);
    Some(match outcome.err()?.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().unwrap().to_string(),
    })
}

/// Runs `body`, which must panic, and returns the message.
#[track_caller]
pub fn expect_panic(body: impl FnOnce()) -> String {
    catch_panic(body).expect("expected a panic")
}

/// A child made by `fork`.
#[cfg(target_os = "linux")]
#[must_use]
pub struct Forked(libc::pid_t);

#[cfg(target_os = "linux")]
impl Forked {
    /// Runs `body` in a copy of this process, which must be that of an [`isolated`] test.
    ///
    /// # Safety
    ///
    /// `body` must depend on nothing that another thread may be in the middle of.
    pub unsafe fn run(body: impl FnOnce()) -> Self {
        // SAFETY: The caller vouches for `body`, and the child does nothing else. The alarm stands
        // in for the watchdog's thread.
        unsafe {
            let child = libc::fork();
            assert_ne!(child, -1);
            if child == 0 {
                libc::alarm(TIME_LIMIT.as_secs() as u32 / 2);
                body();
                libc::_exit(0);
            }
            Self(child)
        }
    }

    /// Waits for the child, and fails if it hung or panicked.
    #[track_caller]
    pub fn join(self) {
        let mut status = -1;
        // SAFETY: `status` is valid for writing.
        assert_eq!(unsafe { libc::waitpid(self.0, &mut status, 0) }, self.0);
        assert_eq!(status, 0, "the forked child failed");
    }
}

fn run_child(vars: &[(&str, &str)]) {
    let thread = thread::current();
    let test = thread.name().expect("libtest names threads after tests");
    let program = env::current_exe().unwrap().into_os_string();
    let mut words = env::var_os(EMULATOR).into_iter().chain([program]);
    let output = Command::new(words.next().unwrap())
        .args(words)
        .args([test, "--exact", "--nocapture", "--include-ignored"])
        .env(IN_PROCESS, "1")
        .envs(vars.iter().copied())
        .output()
        .expect("cannot start the test's process");
    let stdout = String::from_utf8_lossy(&output.stdout);
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && stdout.contains(FINISHED),
        "the test's process failed ({})\n{stdout}{stderr}",
        output.status,
    );
}

fn start_watchdog(limit: Duration) {
    thread::spawn(move || {
        thread::sleep(limit);
        eprintln!("hung: still running after {limit:?}");
        process::exit(1);
    });
}

/// Reports a failed assertion at once. Unwinding would wait for threads that may never wake.
fn exit_on_panic() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !PANIC_EXPECTED.get() {
            report(info);
            process::exit(1);
        }
    }));
}
