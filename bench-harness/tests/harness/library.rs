//! Results as data, and what the harness asks of a lock.

use std::cell::Cell;
use std::sync::Mutex;
use std::time::Duration;

use bench_harness::report::{Fairness, Role};
use bench_harness::{Access, Harness, Lock, Report, Workload};

use crate::common::options;

fn locks_in<'a>(report: &'a Report, workload: &str) -> Vec<&'a str> {
    let case = report
        .cases
        .iter()
        .find(|case| case.workload == workload)
        .unwrap();
    case.results
        .iter()
        .map(|result| result.lock.as_str())
        .collect()
}

#[track_caller]
fn assert_no_faults(report: &Report) {
    for case in &report.cases {
        for result in &case.results {
            assert!(result.figures().is_some(), "{}: {result:?}", case.workload);
        }
    }
}

#[test]
fn every_workload_passes_its_check_with_sound_locks() {
    let mut options = options("parking_lot,parking_lot-rw", "all", 3);
    options.threads.push(1);
    let report = Harness::new().run(&options).unwrap();
    assert_no_faults(&report);
    assert_eq!(
        locks_in(&report, "fibonacci"),
        ["no-lock", "parking_lot", "parking_lot-rw"]
    );
}

#[test]
fn every_lock_works_shared_owned_and_handed_over() {
    let options = options(
        "all",
        "uncontended,contended,dominance-rw:90,moving-owner:1ms",
        2,
    );
    assert_no_faults(&Harness::new().run(&options).unwrap());
}

#[test]
fn the_figures_agree_with_each_other() {
    let report = Harness::new()
        .run(&options("std,parking_lot", "contended", 3))
        .unwrap();
    let case = &report.cases[0];
    let [baseline, std] = ["parking_lot", "std"].map(|lock| case.figures(lock).unwrap());

    assert_eq!(baseline.ratio, Some(1.0));
    assert_eq!(
        std.ratio,
        Some(std.throughput.median / baseline.throughput.median)
    );
    assert_eq!(std.per_thread.len(), 3);
    assert!(std.per_thread.iter().sum::<u64>() > 0);
    let probed = if report.machine.cpus.len() > 1 { 2 } else { 0 };
    assert_eq!(
        std.line_ns.len(),
        probed,
        "a throughput round and a timed one"
    );
    let waits = std.waits.as_ref().unwrap();
    assert!(waits.count > 0);
    assert!([waits.p50_ns, waits.p99_ns, waits.p999_ns, waits.max_ns].is_sorted());

    let visits = std.role(Role::Busy).unwrap().visits.as_ref().unwrap();
    assert_eq!(visits.count, waits.count);
    assert!(visits.longest_ns.median >= waits.longest_ns.median);
    assert!(std.stall_ns.as_ref().unwrap().median >= visits.longest_gap_ns.median);
    assert_eq!(
        std.per_thread_gap_ns.iter().max(),
        Some(&(visits.longest_gap_ns.median as u64))
    );

    let ranked = ["parking_lot", "std"]
        .into_iter()
        .filter(|lock| case.barred.iter().all(|bar| bar.lock != *lock));
    let rate = |lock: &str| case.figures(lock).unwrap().throughput.median;
    assert_eq!(
        case.best_throughput.first().map(|lock| rate(lock)),
        ranked.map(rate).reduce(f64::max)
    );
}

#[test]
fn custom_locks_join_the_workloads_of_their_kind() {
    let harness = Harness::new()
        .mutex::<parking_lot::RawMutex>("mine")
        .rwlock::<parking_lot::RawRwLock>("mine-rw");
    let report = harness
        .run(&options("", "uncontended,packets,router:90", 2))
        .unwrap();
    let custom_in = |workload| {
        let mut locks = locks_in(&report, workload);
        locks.retain(|lock| lock.starts_with("mine"));
        locks
    };
    assert_eq!(custom_in("uncontended"), ["mine", "mine-rw"]);
    assert_eq!(custom_in("packets"), ["mine"]);
    assert_eq!(custom_in("router"), ["mine-rw"]);
}

#[test]
fn a_name_that_cannot_be_told_apart_is_refused() {
    let names = [
        ("STD", "already taken"),
        (" ", "empty"),
        ("All", "reserved"),
        ("a\nb", "control"),
        ("a,b", "comma"),
    ];
    for (name, problem) in names {
        let harness = Harness::new().mutex::<parking_lot::RawMutex>(name);
        let error = harness.run(&options("std", "uncontended", 1)).unwrap_err();
        assert!(error.to_string().contains(problem), "{error}");
    }
}

#[test]
fn a_name_that_was_free_in_the_first_release_still_is() {
    struct Idle;

    #[rustfmt::skip]
    impl Workload for Idle {
        type Worker = ();
        fn worker(&self, _: usize) {}
        fn next(&self, (): &mut ()) -> Access { Access::shared(0) }
        fn section(&self, (): &mut (), _: Access) {}
    }

    let add = |harness: Harness| harness.rwlock::<parking_lot::RawRwLock>("Bounded");
    let harness = add(Harness::new()).workload("pool", |_| Idle);
    let options = options("bounded", "pool", 1);
    let report = harness.run(&options).unwrap();
    let figures = report.cases[0].figures("Bounded").unwrap();
    assert!(figures.role(Role::Reader).is_some());
    assert!(add(harness).run(&options).is_err(), "but only once");
}

#[test]
fn rounds_are_interleaved_on_fresh_locks() {
    static CREATED: Mutex<String> = Mutex::new(String::new());

    struct Logged<const NAME: char>;

    impl<const NAME: char> Lock for Logged<NAME> {
        type Local = ();

        fn new() -> Self {
            CREATED.lock().unwrap().push(NAME);
            Self
        }

        fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
            section();
        }
    }

    let mut options = options("a,b", "uncontended", 1);
    options.rounds = Some(2);
    let harness = Harness::new()
        .lock::<Logged<'a'>>("a")
        .lock::<Logged<'b'>>("b");
    harness.run(&options).unwrap();
    assert_eq!(
        *CREATED.lock().unwrap(),
        "abba".repeat(2),
        "throughput, then waits"
    );
}

#[test]
fn only_a_threads_own_lock_is_told_that_it_dominates() {
    thread_local!(static OWNED: Cell<*const Strict> = const { Cell::new(std::ptr::null()) });

    /// Panics if it is taken by any thread but a dominant one.
    struct Strict(parking_lot::Mutex<()>);

    impl Lock for Strict {
        type Local = ();

        fn new() -> Self {
            Self(Lock::new())
        }

        fn exclusive(&self, local: &mut (), section: impl FnOnce()) {
            assert!(std::ptr::eq(OWNED.get(), self), "taken by a guest");
            self.0.exclusive(local, section);
        }

        fn as_dominant(&self, body: impl FnOnce()) {
            OWNED.set(self);
            body();
            OWNED.set(std::ptr::null());
        }
    }

    let options = options("strict", "uncontended,dominance:100,contended", 2);
    let report = Harness::new()
        .lock::<Strict>("strict")
        .run(&options)
        .unwrap();
    let passed: Vec<_> = report
        .cases
        .iter()
        .map(|case| case.figures("strict").is_some())
        .collect();
    assert_eq!(passed, [true, true, false]);
}

#[test]
fn roles_are_kept_apart() {
    let loads = "contended,read-mostly:50,occasional:3/200ns,writer:5ms/1ms";
    let mut options = options("parking_lot-rw", loads, 3);
    options.duration = Some(Duration::from_millis(20));
    let report = Harness::new().run(&options).unwrap();
    let figures = |case: usize| report.cases[case].figures("parking_lot-rw").unwrap();
    let roles = |case| -> Vec<_> {
        figures(case)
            .roles
            .iter()
            .map(|r| (r.role, r.guest))
            .collect()
    };

    assert_eq!(roles(0), [(Role::Busy, false)]);
    assert_eq!(roles(1), [(Role::Writer, false), (Role::Reader, false)]);
    assert_eq!(roles(2), [(Role::Occasional, true), (Role::Busy, false)]);
    assert_eq!(roles(3), [(Role::Writer, true), (Role::Reader, false)]);

    assert_eq!(figures(2).per_thread[0] % 3, 0, "whole bursts");
    let crowd = Fairness::new(&figures(2).per_thread[1..]);
    assert_eq!(figures(2).fairness, crowd, "the guest is left out");
}

#[test]
fn a_barrier_keeps_its_threads_in_step_and_a_queue_its_two_ends() {
    let mut options = options("parking_lot,ticket,std", "condvar", 4);
    options.duration = Some(Duration::from_millis(20));
    let report = Harness::new().run(&options).unwrap();
    for lock in ["parking_lot", "ticket", "std"] {
        let [queue, barrier] =
            [0, 1].map(|case| &report.cases[case].figures(lock).unwrap().per_thread);
        // A turn at either end of the round may or may not count.
        let (produced, consumed) = (queue[0] + queue[2], queue[1] + queue[3]);
        assert!(produced.abs_diff(consumed) <= 16 + 8, "{lock}: {queue:?}");
        assert!(
            barrier.iter().all(|turns| turns.abs_diff(barrier[0]) <= 4),
            "{lock}: {barrier:?}"
        );
    }
}
