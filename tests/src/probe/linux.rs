//! Watches a thread through `/proc` and its CPU clock.

use std::time::Duration;
use std::{fs, mem, thread};

/// A thread that has used this much CPU time is past the microsecond it takes to join a queue,
/// even if it met page faults on the way.
const SPIN_TIME: Duration = Duration::from_millis(10);

/// So is one that was scheduled this often. A yielding thread gets little CPU time under load.
const SPIN_SWITCHES: u64 = 30;

pub(super) struct Thread {
    id: libc::pid_t,
    clock: libc::clockid_t,
}

#[derive(Clone, Copy, PartialEq)]
struct Sample {
    asleep: bool,
    switches: u64,
    cpu_time: Duration,
}

impl Thread {
    pub(super) fn current() -> Self {
        let mut clock = 0;
        // SAFETY: The current thread is alive, and `clock` is valid for writing.
        let error = unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) };
        assert_eq!(error, 0);
        // SAFETY: `gettid` has no preconditions.
        let id = unsafe { libc::gettid() };
        let thread = Self { id, clock };
        assert!(thread.sample().is_some(), "these tests need /proc");
        thread
    }

    /// Whether the thread sleeps for the next `stretch` without running once, or has exited.
    pub(super) fn sleeps_through(&self, stretch: Duration) -> bool {
        self.sample().is_none_or(|before| {
            before.asleep && {
                thread::sleep(stretch);
                self.sample() == Some(before)
            }
        })
    }

    /// Returns a test of whether the thread has run for a long time since now.
    pub(super) fn spin_detector(&self) -> impl Fn() -> bool {
        let start = self.sample();
        move || {
            start.zip(self.sample()).is_some_and(|(start, now)| {
                now.cpu_time >= start.cpu_time + SPIN_TIME
                    || now.switches >= start.switches + SPIN_SWITCHES
            })
        }
    }

    pub(super) fn stirs_during(&self, action: impl FnOnce()) -> bool {
        let before = self.sample();
        action();
        let after = self.sample();
        after != before || after.is_some_and(|sample| !sample.asleep)
    }

    /// Returns `None` once the thread has exited.
    fn sample(&self) -> Option<Sample> {
        let status = fs::read_to_string(format!("/proc/self/task/{}/status", self.id)).ok()?;
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name));
        let count = |name| field(name)?.trim().parse::<u64>().ok();
        Some(Sample {
            asleep: field("State:")?.trim().starts_with('S'),
            switches: count("voluntary_ctxt_switches:")? + count("nonvoluntary_ctxt_switches:")?,
            cpu_time: self.cpu_time()?,
        })
    }

    fn cpu_time(&self) -> Option<Duration> {
        // SAFETY: A `timespec` is made of integers, for which zero is valid.
        let mut time: libc::timespec = unsafe { mem::zeroed() };
        // SAFETY: `time` is valid for writing. The clock of a thread that exited gives an error.
        let error = unsafe { libc::clock_gettime(self.clock, &mut time) };
        (error == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }
}
