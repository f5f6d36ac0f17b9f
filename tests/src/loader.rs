//! Runs a scene while the dynamic loader's lock is held.

use std::sync::Barrier;
use std::thread;

use lock_plugin::Plugin;

use crate::probe::{Probe, Waiting};

/// Runs `constructor` inside `dlopen`. It is given a function that has a thread, which has never
/// slept, run `newcomer`, and returns once that blocks.
pub fn beside_a_constructor(
    waiting: Waiting,
    newcomer: impl FnOnce() + Send,
    constructor: impl FnOnce(&dyn Fn()),
) {
    let (in_step, probe) = (Barrier::new(2), Probe::default());
    thread::scope(|scope| {
        scope.spawn(|| {
            // The first time, to have finished starting up.
            in_step.wait();
            in_step.wait();
            probe.announce();
            newcomer();
        });
        in_step.wait();
        let start = || {
            in_step.wait();
            probe.wait_until_blocked(waiting);
        };
        // SAFETY: No other thread uses the environment.
        unsafe { Plugin::load_with_constructor(|| constructor(&start)) };
    });
}
