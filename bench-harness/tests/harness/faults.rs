//! Locks that break exclusion, panic, hang, crawl or stall while they are timed.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use bench_harness::report::{Offence, Outcome, Role};
use bench_harness::{Access, Harness, Lock, Workload};

use crate::common::{BRIEFLY, options, run_custom};

/// Defines a lock by what it does with its mutex and the section.
macro_rules! lock {
    ($name:ident, |$mutex:pat_param, $section:pat_param| $body:expr) => {
        struct $name(parking_lot::Mutex<()>);

        impl Lock for $name {
            type Local = ();

            fn new() -> Self {
                Self(parking_lot::Mutex::new(()))
            }

            fn exclusive(&self, _: &mut (), $section: impl FnOnce()) {
                let $mutex = &self.0;
                $body
            }
        }
    };
}

lock!(Open, |_, section| section());
lock!(Panicking, |_, _| panic!("out of order"));
lock!(Hanging, |_, _| loop {
    thread::park();
});

/// Keeps thread 0 inside its first section until thread 1 has finished one,
/// which only a broken lock allows. That makes the overlap certain.
struct Overlap {
    first: Access,
    entered: AtomicUsize,
    intrusions: AtomicUsize,
}

impl Overlap {
    fn new(first: Access) -> Self {
        Self {
            first,
            entered: AtomicUsize::new(0),
            intrusions: AtomicUsize::new(0),
        }
    }
}

impl Workload for Overlap {
    /// The thread's number, and how many acquisitions it has asked for.
    type Worker = (usize, usize);

    fn worker(&self, thread: usize) -> Self::Worker {
        (thread, 0)
    }

    fn next(&self, (thread, asked): &mut Self::Worker) -> Access {
        *asked += 1;
        if *thread == 0 {
            return self.first;
        }
        wait_until(|| self.entered.load(SeqCst) > 0);
        self.intrusions.store(*asked - 1, SeqCst);
        Access::exclusive(0)
    }

    fn section(&self, &mut (thread, _): &mut Self::Worker, _: Access) {
        if thread == 0 {
            self.entered.fetch_add(1, SeqCst);
            wait_until(|| self.intrusions.load(SeqCst) > 0);
        }
    }
}

/// Gives up before the harness would call it a stall.
fn wait_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() && start.elapsed() < Duration::from_secs(2) {
        thread::yield_now();
    }
}

/// Why `lock` failed, in a run of one case.
fn failure(harness: &Harness, lock: &str, workload: &str) -> String {
    let mut options = options(lock, workload, 2);
    // A failure ends the run at once. Further rounds only guard against one in
    // which a thread never got the CPU.
    options.rounds = Some(20);
    options.duration = Some(Duration::from_millis(50));
    let report = harness.run(&options).unwrap();
    assert!(report.has_faults());
    match &report.cases[0].results[0].outcome {
        Outcome::Failed { reason, .. } => reason.clone(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn overlapping_writes_lose_updates() {
    let harness = Harness::new().lock::<Open>("open");
    let harness = harness.workload("overlap", |_| Overlap::new(Access::exclusive(0)));
    assert!(failure(&harness, "open", "overlap").starts_with("broke exclusion: lost"));
}

#[test]
fn a_write_during_a_read_is_noticed() {
    let harness = Harness::new().lock::<Open>("open");
    let harness = harness.workload("overlap", |_| Overlap::new(Access::shared(0)));
    assert!(failure(&harness, "open", "overlap").ends_with("a write overlapped a read"));
}

#[test]
fn a_workloads_own_check_can_fail_a_lock() {
    struct Fussy;

    impl Workload for Fussy {
        type Worker = usize;

        fn worker(&self, thread: usize) -> usize {
            thread
        }

        fn next(&self, _: &mut usize) -> Access {
            Access::exclusive(0)
        }

        fn section(&self, _: &mut usize, _: Access) {}

        fn check(&self, threads: &[usize]) -> Result<(), String> {
            Err(format!("{threads:?}"))
        }
    }

    let harness = Harness::new().workload("fussy", |_| Fussy);
    assert_eq!(failure(&harness, "std", "fussy"), "wrong result: [0, 1]");
}

/// Goes wrong at the step that it is named after.
struct Fragile(&'static str);

impl Fragile {
    fn step(&self, step: &str) -> usize {
        assert!(self.0 != step, "in {step}");
        usize::from(self.0 == format!("stray {step}"))
    }
}

#[rustfmt::skip]
impl Workload for Fragile {
    type Worker = usize;
    fn locks(&self) -> usize { 1 + self.step("locks") }
    fn worker(&self, _: usize) -> usize { self.step("worker") }
    fn home(&self, _: &usize) -> Option<usize> { Some(self.step("home")) }
    fn next(&self, _: &mut usize) -> Access { Access::exclusive(self.step("next")) }
    fn section(&self, _: &mut usize, _: Access) { self.step("section"); }
    fn check(&self, _: &[usize]) -> Result<(), String> { self.step("check"); Ok(()) }
}

#[test]
fn a_panic_anywhere_in_a_workload_names_the_workload() {
    let steps = [
        "create", "locks", "worker", "home", "next", "section", "check",
    ];
    let panics = steps.map(|step| (step, format!("in {step}")));
    let strays =
        ["stray home", "stray next"].map(|step| (step, "it named lock 1, and has 1".into()));
    for (step, message) in panics.into_iter().chain(strays) {
        let harness = Harness::new().workload("fragile", move |_| {
            Fragile(step).step("create");
            Fragile(step)
        });
        let reason = format!("the workload 'fragile' panicked: {message}");
        assert_eq!(failure(&harness, "std", "fragile"), reason);
    }
}

#[test]
fn a_workloads_panic_is_not_held_against_the_locks() {
    let harness = Harness::new().workload("fragile", |_| Fragile("section"));
    let args = format!("{BRIEFLY} --locks parking_lot --workloads fragile,uncontended --threads 1");
    let table = run_custom(&harness, &args, &[]).exited(1).stdout;
    assert!(table.contains("the workload 'fragile' panicked"), "{table}");
    assert!(!table.contains("failed"), "{table}");
    let ranked = |line: &str| line.starts_with("uncontended, 1") && line.contains("parking_lot");
    assert!(table.lines().any(ranked), "{table}");
}

#[test]
fn a_lock_that_fails_once_is_never_the_best() {
    let harness = Harness::new().lock::<Open>("open");
    let harness = harness.workload("overlap", |_| Overlap::new(Access::exclusive(0)));
    let mut options = options("open", "uncontended,overlap", 2);
    options.rounds = Some(5);
    options.duration = Some(Duration::from_millis(50));
    let report = harness.run(&options).unwrap();
    assert!(report.cases[0].figures("open").is_some());
    assert!(report.cases[0].best_throughput.is_empty());
}

#[test]
fn a_panicking_lock_fails_and_the_others_are_reported() {
    let harness = Harness::new().lock::<Panicking>("panicking");
    let args = format!("{BRIEFLY} --locks panicking,std --workloads contended --threads 2");
    let run = run_custom(&harness, &args, &[]).exited(1);
    assert!(
        run.stdout
            .contains("panicking failed: panicked: out of order"),
        "{run:?}"
    );
    assert!(
        run.stdout.lines().any(|line| line.starts_with("std ")),
        "{run:?}"
    );
}

#[test]
fn a_hanging_lock_stalls_and_is_not_run_again() {
    let harness = Harness::new().lock::<Hanging>("hanging");
    let args = format!("{BRIEFLY} --locks std,hanging --workloads uncontended,hogs --format csv");
    let rows = run_custom(&harness, &args, &[]).exited(1).csv();
    let statuses: Vec<_> = rows.iter().map(|row| &row["status"]).collect();
    assert_eq!(statuses, ["ok", "stalled", "ok", "skipped"]);
}

#[test]
fn a_stall_is_reported_without_sitting_out_a_long_round() {
    let harness = Harness::new().lock::<Hanging>("hanging");
    let args = "--locks hanging --workloads hogs --duration 10min --skip-check";
    let run = run_custom(&harness, args, &[]).exited(1);
    assert!(
        run.stdout.contains("hanging stalled: 8 of 8 threads"),
        "{run:?}"
    );
}

#[test]
fn a_panic_that_strands_other_threads_is_a_failure() {
    lock!(Leaking, |mutex, _| {
        std::mem::forget(mutex.lock());
        thread::sleep(Duration::from_millis(50));
        panic!("never unlocked")
    });

    let harness = Harness::new().lock::<Leaking>("leaking");
    let args = "--locks leaking --workloads hogs --skip-check";
    let run = run_custom(&harness, args, &[]).exited(1);
    assert!(
        run.stdout
            .contains("leaking failed: panicked: never unlocked"),
        "{run:?}"
    );
}

#[test]
fn a_lock_that_crawls_for_longer_than_a_stall_is_a_result() {
    // The first twenty holds take four seconds in all.
    static SLOW_HOLDS: AtomicUsize = AtomicUsize::new(0);
    lock!(Crawling, |mutex, section| {
        let _guard = mutex.lock();
        if SLOW_HOLDS.fetch_add(1, SeqCst) < 20 {
            thread::sleep(Duration::from_millis(200));
        }
        section();
    });

    let harness = Harness::new().lock::<Crawling>("crawling");
    let report = harness
        .run(&options("crawling", "oversubscribed", 20))
        .unwrap();
    assert!(
        report.cases[0]
            .figures("crawling")
            .unwrap()
            .throughput
            .median
            > 0.0
    );
}

#[test]
fn time_spent_in_unlock_shows_as_a_visit_and_a_stall() {
    lock!(Dozing, |mutex, section| {
        mutex.exclusive(&mut (), section);
        thread::sleep(Duration::from_millis(5));
    });

    let harness = Harness::new().lock::<Dozing>("dozing");
    let report = harness.run(&options("dozing", "contended", 2)).unwrap();
    let figures = report.cases[0].figures("dozing").unwrap();
    let visits = figures.role(Role::Busy).unwrap().visits.as_ref().unwrap();
    assert!(visits.p50_ns.median >= 5e6 && visits.longest_gap_ns.median >= 5e6);
    assert!(figures.stall_ns.as_ref().unwrap().median >= 5e6);
}

#[test]
fn a_lock_that_holds_a_thread_up_for_the_whole_round_is_not_best() {
    thread_local!(static HELD_UP: Cell<bool> = const { Cell::new(false) });
    lock!(Holding, |mutex, section| {
        mutex.exclusive(&mut (), section);
        if thread::current().name() == Some("worker-0") && !HELD_UP.replace(true) {
            thread::sleep(Duration::from_millis(1500));
        }
    });

    let harness = Harness::new().lock::<Holding>("holding");
    let report = harness
        .run(&options("holding,parking_lot", "contended", 2))
        .unwrap();
    let case = &report.cases[0];
    assert!(case.figures("holding").unwrap().per_thread_gap_ns[0] >= 1_500_000_000);
    assert!(
        case.barred
            .iter()
            .any(|bar| bar.lock == "holding" && bar.offence == Offence::Stalls)
    );
    for best in [&case.best_throughput, &case.best_waiting, &case.best_delay] {
        assert!(!best.contains(&"holding".to_owned()));
    }
}

#[test]
fn a_lock_that_collapses_is_said_to_have_two_regimes() {
    // The lock of the second round is slow.
    static LOCKS: AtomicUsize = AtomicUsize::new(0);

    struct Moody(bool);

    impl Lock for Moody {
        type Local = ();

        fn new() -> Self {
            Self(LOCKS.fetch_add(1, SeqCst) == 1)
        }

        fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
            section();
            if self.0 {
                thread::sleep(Duration::from_millis(10));
            }
        }
    }

    let harness = Harness::new().lock::<Moody>("moody");
    let args = "--locks moody --workloads contended --threads 1 --rounds 3 --skip-check";
    let run = run_custom(&harness, args, &[]).exited(0);
    assert!(run.stdout.contains("moody has two regimes"), "{run:?}");
}

#[test]
fn a_lock_that_seems_to_stall_is_timed_again_and_cleared() {
    // Of the first three timed rounds, which follow three others, two are unlucky.
    static LOCKS: AtomicUsize = AtomicUsize::new(0);

    struct Unlucky(bool);

    impl Lock for Unlucky {
        type Local = ();

        fn new() -> Self {
            Self((3..5).contains(&LOCKS.fetch_add(1, SeqCst)))
        }

        fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
            section();
            if self.0 {
                thread::sleep(Duration::from_millis(500));
            }
        }
    }

    let mut options = options("unlucky,parking_lot", "uncontended", 1);
    options.rounds = Some(3);
    let report = Harness::new()
        .lock::<Unlucky>("unlucky")
        .run(&options)
        .unwrap();
    let stalls = report.cases[0]
        .figures("unlucky")
        .unwrap()
        .stall_ns
        .as_ref()
        .unwrap();
    assert_eq!(stalls.rounds.len(), 6);
    assert!(stalls.median < 5e8);
}
