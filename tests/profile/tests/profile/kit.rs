//! Scenes with a known wait, and ways to look at a report.

use bounded_api::profile::{self, Entry, Site};
use lock_tests::probe::{Waiter, Waiting};
use std::{backtrace::Backtrace, hint::black_box, thread, time::Duration};

pub const HOLD: Duration = Duration::from_millis(20);

/// Runs `body` in a process of its own, which is recording.
pub fn profiled(body: impl FnOnce()) {
    lock_tests::process::isolated(|| {
        profile::start();
        body();
    });
}

/// Drops `guard` when `waiter` has been blocked for `HOLD`.
#[inline(never)]
pub fn keep_waiting<G>(guard: G, waiter: impl FnOnce() + Send) {
    thread::scope(|scope| {
        Waiter::spawn(scope, Waiting::Spins, waiter);
        thread::sleep(HOLD);
        let_go(guard);
    });
}

#[inline(never)]
fn let_go<G>(guard: G) {
    drop(guard);
    black_box(());
}

/// The line in `let_go` that ends the hold.
pub const LET_GO: u32 = line!() - 5;

/// Whether this build has debug information.
pub fn has_lines() -> bool {
    Backtrace::force_capture().to_string().contains("kit.rs")
}

/// The only entry in the report.
#[track_caller]
pub fn the_entry() -> Entry {
    let report = profile::report();
    assert_eq!(report.entries.len(), 1, "{report}");
    report.entries[0].clone()
}

/// The entries that have waits.
pub fn waited_for() -> Vec<Entry> {
    let entries = profile::report().entries.into_iter();
    entries.filter(|it| it.waits > 0).collect()
}

/// The only one of those.
#[track_caller]
pub fn the_wait() -> Entry {
    let mut entries = waited_for();
    assert_eq!(entries.len(), 1, "{}", profile::report());
    entries.remove(0)
}

#[track_caller]
pub fn assert_in(site: &Site, function: &str) {
    assert!(site.function.contains(function), "{site} is not {function}");
}

#[track_caller]
pub fn assert_at(site: &Site, function: &str, file: &str, line: u32) {
    assert_in(site, function);
    let is_in_file = site.file.as_ref().map(|it| it.ends_with(file));
    let expected = has_lines().then_some((true, line));
    assert_eq!(is_in_file.zip(site.line), expected, "{site}");
}

/// Within `tolerance`, as a share of `truth`.
#[track_caller]
pub fn assert_near(estimate: f64, truth: f64, tolerance: f64) {
    let is_near = (estimate - truth).abs() <= truth * tolerance;
    assert!(is_near, "{estimate} is far from {truth}");
}
