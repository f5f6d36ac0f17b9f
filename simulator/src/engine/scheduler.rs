//! Which thread has each core.
//!
//! Threads are dealt out to the cores in turn, and those on one core take turns at it. A thread
//! that wakes goes to the idle core nearest its last, which takes a wake-up's time to start. If none
//! is idle it queues on its last, and preempts nobody. A core that would fall idle takes a thread
//! from the longest queue.

use super::agenda::{Agenda, Event};
use crate::machine::Costs;
use crate::time::Time;
use std::collections::VecDeque;

#[derive(Default)]
pub(super) struct Core {
    pub(super) running: Option<usize>,
    queue: VecDeque<usize>,
    /// When the running thread got the core, or will have woken on it.
    since: Time,
    pub(super) next_tick: Time,
    /// The length of the interrupts that the running thread has yet to notice.
    pub(super) interrupted: Time,
}

#[derive(Default)]
struct Thread {
    core: usize,
    /// While it sleeps, when its timer expires.
    asleep_until: Option<Time>,
    signalled: bool,
}

pub(super) struct Scheduler {
    pub(super) cores: Vec<Core>,
    threads: Vec<Thread>,
    costs: Costs,
    /// Processor time, up to when each core last changed hands.
    used: Time,
    pub(super) sleeps: u64,
}

impl Scheduler {
    pub(super) fn new(costs: Costs, cores: usize, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let core = |_| Core {
            next_tick: costs.tick_period.scaled(random.f64()),
            ..Core::default()
        };
        Self {
            cores: (0..cores).map(core).collect(),
            threads: Vec::new(),
            costs,
            used: Time::ZERO,
            sleeps: 0,
        }
    }

    pub(super) fn processor_time(&self, now: Time) -> Time {
        let busy = self.cores.iter().filter(|core| core.running.is_some());
        busy.fold(self.used, |sum, core| sum + (now - core.since))
    }

    pub(super) fn spawn(&mut self, agenda: &mut Agenda) {
        let thread = self.threads.len();
        self.threads.push(Thread {
            core: thread % self.cores.len(),
            ..Thread::default()
        });
        self.admit(thread, Time::ZERO, agenda);
    }

    /// Gives `thread` an idle core from the time `from`, or else queues it and returns `false`.
    fn admit(&mut self, thread: usize, from: Time, agenda: &mut Agenda) -> bool {
        let last = self.threads[thread].core;
        let idle = (0..self.cores.len()).filter(|&core| self.cores[core].running.is_none());
        let nearest = idle.min_by_key(|core| core.abs_diff(last));
        match nearest {
            Some(core) => self.start(thread, core, from, Time::ZERO, agenda),
            None => self.cores[last].queue.push_back(thread),
        }
        nearest.is_some()
    }

    fn start(&mut self, thread: usize, number: usize, now: Time, delay: Time, agenda: &mut Agenda) {
        self.threads[thread].core = number;
        let core = &mut self.cores[number];
        core.running = Some(thread);
        core.since = now;
        core.next_tick = core.next_tick.repeated_past(now, self.costs.tick_period);
        agenda.add(
            now + delay,
            Event::Resume {
                core: number as u32,
            },
        );
    }

    /// Takes the running thread off `core`, and starts another if one is waiting.
    pub(super) fn vacate(&mut self, core: usize, now: Time, agenda: &mut Agenda) {
        self.cores[core].running = None;
        self.used += now - self.cores[core].since;
        let next = self.cores[core].queue.pop_front().or_else(|| {
            let longest = self.cores.iter_mut().max_by_key(|core| core.queue.len())?;
            longest.queue.pop_front()
        });
        if let Some(thread) = next {
            self.start(thread, core, now, self.costs.switch, agenda);
        }
    }

    pub(super) fn is_wanted(&self, core: usize) -> bool {
        !self.cores[core].queue.is_empty()
    }

    pub(super) fn slice_is_over(&self, core: usize, now: Time) -> bool {
        now - self.cores[core].since >= self.costs.slice
    }

    /// Sends the running thread to the back of its core's queue.
    pub(super) fn rotate(&mut self, number: usize, now: Time, agenda: &mut Agenda) {
        let core = &mut self.cores[number];
        core.queue.extend(core.running);
        self.vacate(number, now, agenda);
    }

    /// Whether `thread` has been signalled since it last asked.
    pub(super) fn take_signal(&mut self, thread: usize) -> bool {
        std::mem::take(&mut self.threads[thread].signalled)
    }

    pub(super) fn put_to_sleep(
        &mut self,
        thread: usize,
        deadline: Time,
        now: Time,
        agenda: &mut Agenda,
    ) {
        let expiry = deadline.max(now) + self.costs.timer_slack;
        self.sleeps += 1;
        self.threads[thread].asleep_until = Some(expiry);
        if expiry < Time::NEVER {
            agenda.add(
                expiry,
                Event::Timer {
                    thread: thread as u32,
                },
            );
        }
        self.vacate(self.threads[thread].core, now, agenda);
    }

    /// Signals `thread`, and returns what that costs the caller.
    pub(super) fn signal(&mut self, thread: usize, now: Time, agenda: &mut Agenda) -> Time {
        self.threads[thread].signalled = true;
        self.rouse(thread, now, agenda)
    }

    pub(super) fn expire(&mut self, thread: usize, now: Time, agenda: &mut Agenda) {
        if self.threads[thread].asleep_until == Some(now) {
            self.rouse(thread, now, agenda);
        }
    }

    fn rouse(&mut self, thread: usize, now: Time, agenda: &mut Agenda) -> Time {
        if self.threads[thread].asleep_until.take().is_none() {
            self.costs.yield_now
        } else if self.admit(thread, now + self.costs.wake_up, agenda) {
            self.costs.wake
        } else {
            self.costs.wake_busy
        }
    }
}
