//! Finds out from the kernel that a thread has begun to wait.
//!
//! A lock does not say who is in its queue, and a fixed pause is too short on a loaded machine. So
//! a thread announces that its next step is to block, and the test watches it until it sleeps, or
//! has run for so long that it can only be spinning.

use std::sync::{Arc, OnceLock};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

#[cfg_attr(target_os = "linux", path = "probe/linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "probe/portable.rs")]
mod os;

/// What a thread does while it waits for a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waiting {
    /// It sleeps, perhaps after a short spin.
    Sleeps,
    /// It may spin or yield for as long as it waits.
    Spins,
}

/// A view of one thread from another.
#[derive(Clone, Default)]
pub struct Probe(Arc<OnceLock<os::Thread>>);

impl Probe {
    /// Called by the watched thread, once, as its last step before the call that blocks.
    pub fn announce(&self) {
        assert!(self.0.set(os::Thread::current()).is_ok());
    }

    /// Returns once the thread has announced itself and then either blocked or exited.
    pub fn wait_until_blocked(&self, waiting: Waiting) {
        let thread = self.0.wait();
        let has_spun = thread.spin_detector();
        wait_until(|| {
            thread.sleeps_through(Duration::from_micros(200))
                || waiting == Waiting::Spins && has_spun()
        });
    }

    /// Returns once the thread has slept through a stretch that no polling loop would.
    pub fn wait_until_sound_asleep(&self) {
        wait_until(|| self.0.wait().sleeps_through(Duration::from_millis(40)));
    }

    /// Asserts that the sleeping thread has been made runnable by the time `action` returns.
    ///
    /// Joining it proves less, because a waiter that missed its wake-up may have a timer too.
    #[track_caller]
    pub fn assert_woken_by(&self, action: impl FnOnce()) {
        assert!(self.0.wait().stirs_during(action), "the waiter slept on");
    }
}

/// How many of the sleeping threads run, or are made runnable, during `action`.
pub fn count_stirred_by(probes: &[&Probe], action: impl FnOnce()) -> usize {
    let Some((first, rest)) = probes.split_first() else {
        action();
        return 0;
    };
    let mut others = 0;
    let stirred = first
        .0
        .wait()
        .stirs_during(|| others = count_stirred_by(rest, action));
    others + usize::from(stirred)
}

/// A scoped thread that was seen to block.
pub struct Waiter<'scope, T> {
    handle: ScopedJoinHandle<'scope, T>,
    probe: Probe,
}

impl<'scope, T: Send + 'scope> Waiter<'scope, T> {
    /// Runs `body` on a new thread, and returns once it has either blocked or finished.
    pub fn spawn(
        scope: &'scope Scope<'scope, '_>,
        waiting: Waiting,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> Self {
        Self::spawn_boxed(scope, waiting, Box::new(body))
    }

    /// Compiled once per result type, rather than for each test of each lock.
    fn spawn_boxed(
        scope: &'scope Scope<'scope, '_>,
        waiting: Waiting,
        body: Box<dyn FnOnce() -> T + Send + 'scope>,
    ) -> Self {
        let probe = Probe::default();
        let announcer = probe.clone();
        let handle = scope.spawn(move || {
            announcer.announce();
            body()
        });
        probe.wait_until_blocked(waiting);
        Self { handle, probe }
    }

    /// The probe on this thread.
    pub fn probe(&self) -> &Probe {
        &self.probe
    }

    /// Whether the thread's body has returned.
    pub fn is_finished(&self) -> bool {
        self.handle.is_finished()
    }

    /// Waits for the thread to exit, and returns what its body did.
    pub fn join(self) -> T {
        self.handle.join().unwrap()
    }
}

/// Polls `condition` until it holds. If it never does, the watchdog fails the test.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        thread::sleep(Duration::from_micros(100));
    }
}
