//! Threads that may never return, and assertions on what the detector says of them.

#![cfg_attr(feature = "send_guard", allow(dead_code, unused))]

use biased_api::deadlock::check_deadlock;
use lock_tests::probe::{Probe, Waiting, wait_until};
use std::collections::HashSet;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, ThreadId};

pub(crate) fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// Runs `body` on a new thread, and returns once that is asleep or done.
pub(crate) fn block(body: impl FnOnce() + Send + 'static) -> ThreadId {
    let probe = Probe::default();
    let announcer = probe.clone();
    let thread = thread::spawn(move || {
        announcer.announce();
        body();
    });
    probe.wait_until_blocked(Waiting::Sleeps);
    thread.thread().id()
}

/// A thread that has taken its first step.
pub(crate) struct Holder {
    go: Sender<Probe>,
    id: ThreadId,
}

/// Has a new thread take `first` and keep it. It runs `then` when told to.
pub(crate) fn hold<G>(
    first: impl FnOnce() -> G + Send + 'static,
    then: impl FnOnce(G) + Send + 'static,
) -> Holder {
    let ((go, gone), (took, taken)) = (mpsc::channel::<Probe>(), mpsc::channel());
    let thread = thread::spawn(move || {
        let guard = first();
        took.send(()).unwrap();
        if let Ok(probe) = gone.recv() {
            probe.announce();
            then(guard);
        }
    });
    taken.recv().unwrap();
    let id = thread.thread().id();
    Holder { go, id }
}

impl Holder {
    /// Returns once the thread is asleep in its second step, or done.
    pub(crate) fn go(self) -> ThreadId {
        let probe = Probe::default();
        self.go.send(probe.clone()).unwrap();
        probe.wait_until_blocked(Waiting::Sleeps);
        self.id
    }
}

/// Waits until exactly these groups have been reported, each once.
#[track_caller]
pub(crate) fn assert_deadlocks(expected: &[&[ThreadId]]) {
    let mut found = Vec::new();
    wait_until(|| {
        found.extend(check_deadlock());
        found.len() >= expected.len()
    });
    let found: Vec<HashSet<_>> = (found.iter())
        .map(|group| group.iter().map(|it| it.thread_id()).collect())
        .collect();
    for group in expected {
        let group = group.iter().copied().collect();
        assert!(found.contains(&group), "{group:?} is not in {found:?}");
    }
    assert_eq!(found.len(), expected.len());
    assert_no_deadlock();
}

#[track_caller]
pub(crate) fn assert_no_deadlock() {
    let found = check_deadlock();
    assert!(found.is_empty(), "{found:#?}");
}

/// Runs each of the generic `$test`s on each lock, in a process of its own.
macro_rules! each {
    ($tests:tt on $($name:ident: $raw:ty,)+) => {
        $(mod $name { crate::kit::each!(@tests $tests $raw); })+
    };
    (@tests [$($test:ident),+ $(,)?] $raw:ty) => {
        $(
            #[test]
            fn $test() {
                lock_tests::process::isolated(super::$test::<$raw>);
            }
        )+
    };
}

pub(crate) use each;
