//! The loads that begin with many threads blocked.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use bench_harness::lock_api::{RawCondvar, RawMutex};
use bench_harness::report::Outcome;
use bench_harness::{Candidate, Harness, Report};

use crate::common::options;

const SOUND: usize = 0;
const OPEN: usize = 1;
const PANICS: usize = 2;

/// For each flaw, the threads that are waiting now, and the most that ever were.
static WAITING: [[AtomicUsize; 2]; 3] = [const { [const { AtomicUsize::new(0) }; 2] }; 3];

struct Counted<const FLAW: usize>(parking_lot::RawMutex);

// SAFETY: It is parking_lot's mutex. `OPEN` breaks the contract on purpose, which
// is harmless, since it guards only `()`.
unsafe impl<const FLAW: usize> RawMutex for Counted<FLAW> {
    const INIT: Self = Self(RawMutex::INIT);
    type Guard = Option<<parking_lot::RawMutex as RawMutex>::Guard>;

    fn lock(&self) -> Self::Guard {
        self.0.try_lock().or_else(|| {
            assert!(FLAW != PANICS, "no waiting");
            let [now, most] = &WAITING[FLAW];
            most.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
            let guard = (FLAW != OPEN).then(|| self.0.lock());
            now.fetch_sub(1, SeqCst);
            guard
        })
    }

    fn try_lock(&self) -> Option<Self::Guard> {
        self.0.try_lock().map(Some)
    }

    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }

    unsafe fn unlock(&self, guard: Self::Guard) {
        if let Some(guard) = guard {
            // SAFETY: The guard shows that this thread holds the inner lock.
            unsafe { self.0.unlock(guard) }
        }
    }
}

// SAFETY: A wait may end for no reason, and the mutex is held when it does.
#[rustfmt::skip]
unsafe impl<const FLAW: usize> RawCondvar for Counted<FLAW> {
    const INIT: Self = Self(RawMutex::INIT);
    type RawMutex = Self;
    unsafe fn wait(&self, _: &Self, _: &mut <Self as RawMutex>::Guard) {}
    fn notify_one(&self) -> bool { false }
    fn notify_all(&self) -> usize { 0 }
}

fn run<const FLAW: usize>(workloads: &str) -> Report {
    let candidate = Candidate::mutex::<Counted<FLAW>>().condvar::<Counted<FLAW>>();
    let harness = Harness::new().candidate("counted", candidate);
    harness.run(&options("counted", workloads, 1)).unwrap()
}

#[test]
fn sleepers_really_wait_and_are_all_let_go() {
    for (workload, least, most) in [
        ("blocked:0", 0, 0),
        ("blocked:40", 1, 40),
        ("herd:40", 1, 40),
    ] {
        let report = run::<SOUND>(workload);
        let [now, seen] = WAITING[SOUND].each_ref().map(|count| count.swap(0, SeqCst));
        assert!(!report.has_faults(), "{workload}");
        assert!(
            now == 0 && (least..=most).contains(&seen),
            "{workload}: {now}, {seen}"
        );
    }
}

#[test]
fn a_lock_that_fails_its_sleepers_is_reported() {
    let loads = "herd:40,blocked:40";
    for (report, flaw) in [
        (run::<OPEN>(loads), "broke exclusion"),
        (run::<PANICS>(loads), "no waiting"),
    ] {
        for case in &report.cases {
            let outcome = &case.results.last().unwrap().outcome;
            let found = matches!(outcome, Outcome::Failed { reason, .. } if reason.contains(flaw));
            assert!(found, "{outcome:?}");
        }
    }
}
