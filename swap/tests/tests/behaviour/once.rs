//! `Once`, which is the same in both versions.

use lock_tests::probe::{Waiter, Waiting::Sleeps};
use lock_tests::process::{expect_panic, isolated};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use v13::{Once, OnceState};

const POISONED: &str = "previously been poisoned";

fn poisoned() -> Once {
    let once = Once::new();
    assert_eq!(expect_panic(|| once.call_once(|| panic!("own"))), "own");
    once
}

#[test]
fn one_closure_runs_and_nobody_returns_before_it_has() {
    isolated(|| {
        let (once, runs) = (Once::default(), AtomicUsize::new(0));
        let count = || _ = runs.fetch_add(1, Relaxed);
        let calls: [&(dyn Fn() + Sync); 4] = [
            &|| once.wait(),
            &|| once.wait_force(),
            &|| once.call_once(count),
            &|| once.call_once_force(|_| count()),
        ];
        thread::scope(|scope| {
            let spawn = |n: usize| Waiter::spawn(scope, Sleeps, calls[n]);
            let early = [0, 1].map(spawn);
            assert_eq!(once.state(), OnceState::New);
            once.call_once(|| {
                let late = [0, 1, 2, 3].map(spawn);
                assert!(!early.iter().chain(&late).any(Waiter::is_finished));
                assert_eq!(format!("{once:?}"), "Once { state: InProgress }");
                assert!(!once.is_completed());
                count();
            });
        });
        calls.iter().for_each(|call| call());
        assert!(once.is_completed() && once.state().done());
        assert_eq!(runs.into_inner(), 1);
    });
}

#[test]
fn poison_stops_all_but_the_forced_calls() {
    isolated(|| {
        let once = poisoned();
        assert!(expect_panic(|| once.call_once(|| unreachable!())).contains(POISONED));
        assert!(expect_panic(|| once.wait()).contains(POISONED));
        expect_panic(|| once.call_once_force(|_| panic!("again")));
        assert!(once.state().poisoned() && !once.is_completed());

        let mut seen = None;
        once.call_once_force(|state| seen = Some(state));
        assert_eq!(seen, Some(OnceState::Poisoned));
        once.call_once(|| unreachable!());
        once.wait();
    });
}

#[test]
fn a_panic_reaches_those_who_wait_unless_they_force() {
    isolated(|| {
        let once = Once::new();
        thread::scope(|scope| {
            let patient = Waiter::spawn(scope, Sleeps, || once.wait_force());
            let mut others = vec![Waiter::spawn(scope, Sleeps, || {
                expect_panic(|| once.wait())
            })];
            expect_panic(|| {
                once.call_once_force(|state| {
                    assert_eq!(state, OnceState::New);
                    let call = || expect_panic(|| once.call_once(|| unreachable!()));
                    others.push(Waiter::spawn(scope, Sleeps, call));
                    panic!("own");
                });
            });
            assert_eq!(others.len(), 2);
            assert!(others.into_iter().all(|it| it.join().contains(POISONED)));
            patient.probe().wait_until_blocked(Sleeps);
            assert!(!patient.is_finished());
            once.call_once_force(|_| ());
        });
    });
}

#[test]
fn a_call_during_unwinding_completes() {
    struct CallOnDrop<'a>(&'a Once);

    impl Drop for CallOnDrop<'_> {
        fn drop(&mut self) {
            self.0.call_once(|| ());
        }
    }

    isolated(|| {
        let once = Once::new();
        expect_panic(|| {
            let _call = CallOnDrop(&once);
            panic!("unrelated");
        });
        assert!(once.is_completed());
    });
}

#[test]
fn a_completed_one_runs_nothing() {
    static ONCE: Once = Once::new_completed();
    ONCE.call_once(|| unreachable!());
    assert_eq!(ONCE.state(), OnceState::Done);
}
