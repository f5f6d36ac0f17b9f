//! One thread's part in a round.
//!
//! Every atomic here is relaxed, since none publishes data. Results travel
//! through a channel.

use std::hint::black_box;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::sync::{Arc, Once, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use crossbeam_utils::CachePadded;

use super::load::{Load, Pass};
use super::program::{Job, Program, Task};
use super::rig::{Maker, Rig};
use super::role::Role;
use super::script::{self, Hands};
use super::shift::{STOP, Shift, Tally, WARM_UP};
use super::stopwatch::Stopwatch;
use super::work::Work;

/// What the threads of a round share.
pub(super) struct Round {
    pub(super) rig: Arc<dyn Rig>,
    pub(super) program: Arc<dyn Program>,
    pass: Pass,
    pub(super) threads: usize,
    inside: Work,
    outside: Work,
    /// Keeps workers asleep until all are spawned.
    pub(super) gate: Once,
    pub(super) signal: CachePadded<AtomicU32>,
    arrived: AtomicUsize,
    /// When the last worker arrived, and the warm-up began.
    pub(super) began: OnceLock<Instant>,
    /// Whether any worker has got past the warm-up.
    pub(super) measuring: AtomicBool,
    /// Counts the changes of signal that workers have noticed.
    pub(super) pulses: AtomicUsize,
}

/// What one worker brings back.
pub(super) struct Finish {
    pub(super) thread: usize,
    pub(super) job: Job,
    pub(super) guest_role: Option<Role>,
    /// From first to last.
    pub(super) tally: Tally,
    pub(super) warm_up: u64,
    pub(super) measured: Tally,
    pub(super) cpu_time: Duration,
    pub(super) watch: Option<Stopwatch>,
    pub(super) pinning_failed: bool,
}

impl Round {
    pub(super) fn new(load: &Load, maker: &dyn Maker, pass: Pass) -> Self {
        let program = (load.program)(load.threads);
        Self {
            rig: maker.build(program.lock_count()),
            program,
            pass,
            threads: load.threads,
            inside: Work::lasting(load.inside),
            outside: Work::lasting(load.outside),
            gate: Once::new(),
            signal: CachePadded::new(AtomicU32::new(WARM_UP)),
            arrived: AtomicUsize::new(0),
            began: OnceLock::new(),
            measuring: AtomicBool::new(false),
            pulses: AtomicUsize::new(0),
        }
    }

    pub(super) fn work(&self, thread: usize, pinning_failed: bool) -> Finish {
        let mut job = Arc::clone(&self.program).job(thread);
        let guest_role = match &job {
            Job::Task(_) => None,
            Job::Script(script) => script.guest_role(),
        };
        let timed = guest_role.map_or(self.pass == Pass::Timed, |role| role != Role::Background);
        let mut watch = timed.then(Stopwatch::new);
        self.line_up();
        watch.iter_mut().for_each(Stopwatch::start);

        let (mut warm_up, mut measured) = (Tally::default(), Tally::default());
        let cpu_start = ThreadTime::now();
        // Even a thread that first runs when the round is over takes one turn.
        let mut beat = WARM_UP;
        while beat != STOP {
            if beat != WARM_UP && measured.total() == 0 {
                self.measuring.store(true, Relaxed);
            }
            let done = self.shift(beat, &mut job, watch.as_mut());
            *if beat == WARM_UP {
                &mut warm_up
            } else {
                &mut measured
            } += done;
            let signal = self.signal.load(Relaxed);
            if signal != beat {
                self.pulses.fetch_add(1, Relaxed);
                beat = signal;
            }
        }
        watch.iter_mut().for_each(Stopwatch::stop);
        let cpu_time = cpu_start.elapsed();

        let mut tally = warm_up;
        tally += measured;
        if let Job::Script(script) = &mut job {
            tally += self.with_hands(|hands| script.finish(hands));
        }
        Finish {
            thread,
            job,
            guest_role,
            tally,
            warm_up: warm_up.total(),
            measured,
            cpu_time,
            watch,
            pinning_failed,
        }
    }

    /// Keeps a CPU busy for as long as the round lasts, and takes no lock.
    pub(super) fn stand_by(&self) {
        let (work, mut churned) = (Work::lasting(Duration::from_micros(10)), 1);
        self.gate.wait();
        while self.signal.load(Relaxed) != STOP {
            work.run(&mut churned);
        }
        black_box(churned);
    }

    /// Waits until every worker is awake, so that early ones cannot spin on the
    /// lock and keep late ones from starting.
    fn line_up(&self) {
        self.gate.wait();
        if self.arrived.fetch_add(1, Relaxed) + 1 == self.threads {
            self.began.get_or_init(Instant::now);
        }
        while self.began.get().is_none() && self.signal.load(Relaxed) != STOP {
            thread::yield_now();
        }
    }

    fn shift(&self, beat: u32, job: &mut Job, watch: Option<&mut Stopwatch>) -> Tally {
        let shift = Shift {
            signal: &self.signal,
            beat,
            inside: self.inside,
            outside: self.outside,
            alone: self.threads == 1,
        };
        match job {
            Job::Task(task) => self.run_task(&mut **task, shift, watch),
            Job::Script(job) => {
                self.with_hands(|hands| script::run(&mut **job, hands, shift, watch))
            }
        }
    }

    fn run_task(
        &self,
        task: &mut dyn Task,
        shift: Shift<'_>,
        mut watch: Option<&mut Stopwatch>,
    ) -> Tally {
        let home = task.home();
        let mut tally = Tally::default();
        let mut body = || {
            tally = match &mut watch {
                Some(watch) => self.rig.run_timed(task, shift, watch),
                None => self.rig.run(task, shift),
            };
        };
        match home {
            Some(lock) => self.rig.as_dominant(lock, &mut body),
            None => body(),
        }
        tally
    }

    fn with_hands(&self, body: impl FnOnce(&mut Hands<'_>)) -> Tally {
        let mut hands = [self.rig.hand(), self.rig.hand()];
        body(&mut hands);
        let mut tally = hands[0].tally();
        tally += hands[1].tally();
        tally
    }
}
