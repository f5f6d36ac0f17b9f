//! Ways to arrange threads and deadlines that many tests share.
//!
//! Closures are passed on as trait objects, or spawning would be compiled anew for each test of
//! each lock.

use std::cell::Cell;
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::{Duration, Instant};

use lock_tests::probe::{Probe, Waiting};
pub(crate) use lock_tests::threads::elsewhere;

/// A timeout that is meant to expire.
pub(crate) const SHORT: Duration = Duration::from_millis(3);

/// A timeout that the watchdog does not let expire.
pub(crate) const LONG: Duration = Duration::from_secs(3600);

/// Runs `body(index)` on `count` threads that start together, and returns the results in order.
pub(crate) fn together<T: Send>(count: usize, body: impl Fn(usize) -> T + Sync) -> Vec<T> {
    run_together(count, &body)
}

fn run_together<T: Send>(count: usize, body: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    let start = Barrier::new(count);
    let run = |index| {
        start.wait();
        body(index)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|i| scope.spawn(move || run(i))).collect();
        threads.into_iter().map(|t| t.join().unwrap()).collect()
    })
}

/// Spawns a thread that runs `warm_up`, and then `body` in a thread-local destructor.
///
/// `register_first` decides whether that runs before or after the destructors of the thread-locals
/// that `warm_up` uses.
pub(crate) fn spawn_with_destructor(
    register_first: bool,
    warm_up: impl FnOnce() + Send + 'static,
    body: impl FnOnce() + Send + 'static,
) -> thread::JoinHandle<()> {
    struct OnExit(Cell<Option<Box<dyn FnOnce()>>>);

    impl Drop for OnExit {
        fn drop(&mut self) {
            self.0.take().unwrap()();
        }
    }

    thread_local! {
        static ON_EXIT: OnExit = const { OnExit(Cell::new(None)) };
    }

    thread::spawn(move || {
        let register = || ON_EXIT.with(|slot| slot.0.set(Some(Box::new(body))));
        if register_first {
            register();
            warm_up();
        } else {
            warm_up();
            register();
        }
    })
}

/// Has a thread run `contend` twice, the second time in a thread-local destructor, and uses `hold`
/// to make it wait both times: waiting is when a lock needs its thread-locals.
pub(crate) fn contend_in_destructor<G>(
    waiting: Waiting,
    register_first: bool,
    hold: impl Fn() -> G,
    contend: impl FnOnce() + Clone + Send + 'static,
) {
    let in_step = Arc::new(Barrier::new(2));
    let probes = [Probe::default(), Probe::default()];
    let [warm_up, body] = probes.clone().map(|probe| {
        let (in_step, contend) = (in_step.clone(), contend.clone());
        move || {
            in_step.wait();
            probe.announce();
            contend();
            in_step.wait();
        }
    });
    let thread = spawn_with_destructor(register_first, warm_up, body);
    for probe in probes {
        let guard = hold();
        in_step.wait();
        probe.wait_until_blocked(waiting);
        drop(guard);
        in_step.wait();
    }
    thread.join().unwrap();
}

/// Repeats `scene` with ever later deadlines until it reports that it was set up in time.
///
/// A scene must be valid, if less searching, when its deadline passes early.
pub(crate) fn with_enough_time(mut scene: impl FnMut(Instant) -> bool) {
    let mut allowance = Duration::from_millis(15);
    while !scene(Instant::now() + allowance) {
        allowance *= 2;
    }
}

/// Asserts that `attempt`, given [`SHORT`] as a timeout and as a deadline, fails and is not early.
#[track_caller]
pub(crate) fn assert_times_out(attempt: impl FnOnce(Duration, Instant) -> bool) {
    let deadline = Instant::now() + SHORT;
    assert!(!attempt(SHORT, deadline), "succeeded instead of timing out");
    assert!(Instant::now() >= deadline, "gave up early");
}

/// Runs `body` while another thread keeps what `hold` returned.
pub(crate) fn while_held_elsewhere<G, T>(
    hold: impl FnOnce() -> G + Send,
    body: impl FnOnce() -> T,
) -> T {
    let in_step = Barrier::new(2);
    thread::scope(|scope| {
        scope.spawn(|| {
            let _held = hold();
            in_step.wait();
            in_step.wait();
        });
        in_step.wait();
        let result = body();
        in_step.wait();
        result
    })
}
