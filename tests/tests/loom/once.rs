//! `Once`: who runs, who sleeps, and when it may be freed.

use crate::kit::*;
use bounded_api::{Once, OnceState};
use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

type Shared = (Once, Data);

/// Returns how many closures had run by the end of the call.
fn call((once, runs): &Shared) -> usize {
    once.call_once(|| runs.add());
    runs.get()
}

#[test]
fn one_closure_runs_and_all_see_it() {
    model(3, || {
        let shared = Rc::default();
        let others = [spawn(&shared, call), spawn(&shared, call)];
        assert_eq!(call(&shared), 1);
        assert_eq!(others.map(Thread::join), [1, 1]);
    });
}

#[test]
fn a_waiter_may_come_before_the_closure() {
    model(3, || {
        let shared = Rc::<Shared>::default();
        let waiters = [Once::wait, Once::wait_force].map(|wait| {
            spawn(&shared, move |(once, runs)| {
                wait(once);
                runs.get()
            })
        });
        call(&shared);
        assert_eq!(waiters.map(Thread::join), [1, 1]);
    });
}

/// The panic comes first, since loom's threads share one real one and would all seem to unwind.
#[test]
fn one_forced_closure_follows_a_panic() {
    fn force((once, runs): &Shared) -> usize {
        once.call_once_force(|state| {
            assert_eq!(state, OnceState::Poisoned);
            runs.add();
        });
        runs.get()
    }

    model(3, || {
        let shared = Rc::<Shared>::default();
        let fail = || shared.0.call_once(|| resume_unwind(Box::new(())));
        assert!(catch_unwind(AssertUnwindSafe(fail)).is_err());
        let waiter = spawn(&shared, |(once, runs)| {
            once.wait_force();
            runs.get()
        });
        let rival = spawn(&shared, force);
        assert_eq!([force(&shared), rival.join(), waiter.join()], [1, 1, 1]);
    });
}

/// Loom checks that every access to the atomic happened before its drop.
#[test]
fn whoever_sees_it_done_may_free_it() {
    model(3, || {
        let place = Rc::new(UnsafeCell::new(ManuallyDrop::new(Once::new())));
        // SAFETY: The memory outlives the `Once`, so a late access is reported rather than undefined.
        let runner = spawn(&place, |place| unsafe { &*place.get() }.call_once(|| ()));
        // SAFETY: It has not been dropped.
        unsafe { &*place.get() }.wait();
        // SAFETY: Nobody else has any business with it, which is what the model checks.
        unsafe { ManuallyDrop::drop(&mut *place.get()) };
        runner.join();
    });
}
