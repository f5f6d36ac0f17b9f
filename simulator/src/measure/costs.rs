//! One small experiment for each cost. None involves a lock.

use super::median;
use super::system::{Pair, membarrier, thread_time};
use crate::machine::Costs;
use crate::time::Time;
use std::hint::{black_box, spin_loop};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize, fence};
use std::thread;
use std::time::{Duration, Instant};

/// Every cost but the transfers, which are left at zero: they follow from the cores' state.
pub(super) fn measure(pair: Pair) -> Result<Costs, String> {
    let word = AtomicUsize::new(0);
    let word = black_box(&word);
    let yield_now = each(1000, thread::yield_now);
    let Sleeping {
        sleep,
        wake,
        wake_up,
    } = sleeping(pair);
    let (barrier, barrier_interrupt) = barrier(pair)?;
    let (tick_period, tick) = ticks(pair);
    let nap = Duration::from_micros(100);
    Ok(Costs {
        access: each(10_000, || _ = black_box(word.load(Relaxed))),
        atomic: each(10_000, || {
            _ = black_box(word.compare_exchange(0, 0, SeqCst, SeqCst))
        }),
        fence: each(10_000, || {
            fence(SeqCst);
            // Or the compiler merges the fences.
            black_box(());
        }),
        transfer: Time::ZERO,
        remote_transfer: Time::ZERO,
        pause: each(10_000, spin_loop),
        clock: each(10_000, || _ = black_box(Instant::now())),
        yield_now,
        switch: yield_to_another(pair) - yield_now,
        sleep,
        wake,
        wake_busy: wake_on_a_busy_core(pair),
        wake_up,
        timer_slack: each(1, || thread::sleep(nap)) - nap.into() - sleep - wake_up,
        barrier,
        barrier_interrupt,
        tick_period,
        tick,
        // On average a slice runs on for half a period, until the next tick.
        slice: turn(pair) - tick_period / 2,
    })
}

pub(super) fn timed(action: impl FnOnce()) -> Time {
    let start = Instant::now();
    action();
    start.elapsed().into()
}

/// The time of one `action`, from the median of some batches.
fn each(batch: u64, mut action: impl FnMut()) -> Time {
    median((0..21).map(|_| timed(|| (0..batch).for_each(|_| action())) / batch))
}

pub(super) fn spin_until(condition: impl Fn() -> bool) {
    while !condition() {
        spin_loop();
    }
}

/// Runs `action` on the first of `pair`, while the second repeats `background`.
fn beside<T: Send>(
    pair: Pair,
    action: impl FnOnce() -> T + Send,
    mut background: impl FnMut() + Send,
) -> T {
    let (started, finished) = (AtomicBool::new(false), AtomicBool::new(false));
    let act = || {
        while !started.load(SeqCst) {
            thread::yield_now();
        }
        let result = action();
        finished.store(true, SeqCst);
        result
    };
    let repeat = || {
        started.store(true, SeqCst);
        while !finished.load(SeqCst) {
            background();
        }
    };
    pair.run(act, repeat).0
}

/// Two threads on one core yield to each other.
fn yield_to_another(pair: Pair) -> Time {
    beside(
        pair.shared(),
        || each(100, thread::yield_now),
        thread::yield_now,
    ) / 2
}

struct Sleeping {
    sleep: Time,
    wake: Time,
    wake_up: Time,
}

/// One core wakes a thread that has slept on the other for some tens of microseconds.
fn sleeping(pair: Pair) -> Sleeping {
    const SLEEPS: usize = 501;
    const ASLEEP: Duration = Duration::from_micros(40);

    let (sleeper, woken) = (OnceLock::new(), AtomicUsize::new(0));
    let sleep = || {
        sleeper.get_or_init(thread::current);
        let before = thread_time();
        let once = |_| {
            thread::park();
            let time = Instant::now();
            woken.fetch_add(1, SeqCst);
            time
        };
        let times: Vec<_> = (0..SLEEPS).map(once).collect();
        (times, Time::from(thread_time() - before) / SLEEPS as u64)
    };
    let wake = |number| {
        spin_until(|| woken.load(SeqCst) >= number && sleeper.get().is_some());
        let due = Instant::now() + ASLEEP;
        spin_until(|| Instant::now() >= due);
        (Instant::now(), timed(|| sleeper.wait().unpark()))
    };
    let (calls, (ends, sleep)) = pair.run(|| (0..SLEEPS).map(wake).collect::<Vec<_>>(), sleep);
    Sleeping {
        sleep,
        wake: median(calls.iter().map(|call| call.1)),
        wake_up: median(
            calls
                .iter()
                .zip(ends)
                .map(|(call, end)| (end - call.0).into()),
        ),
    }
}

/// A thread wakes one that sleeps on its own core. Whenever the sleeper preempts it, the call seems
/// longer than it is, so the quickest tenth count.
fn wake_on_a_busy_core(pair: Pair) -> Time {
    const SLEEPS: usize = 200;

    let (sleeper, woken) = (OnceLock::new(), AtomicUsize::new(0));
    let sleep = || {
        sleeper.get_or_init(thread::current);
        for _ in 0..SLEEPS {
            thread::park();
            woken.fetch_add(1, SeqCst);
        }
    };
    let wake = |number| {
        while woken.load(SeqCst) < number {
            thread::yield_now();
        }
        // Time for it to fall asleep.
        thread::sleep(Duration::from_micros(20));
        timed(|| sleeper.wait().unpark())
    };
    let mut calls: Vec<_> = pair
        .shared()
        .run(|| (0..SLEEPS).map(wake).collect(), sleep)
        .0;
    calls.sort();
    calls[SLEEPS / 10]
}

/// Notes the interruptions of a thread that does nothing but read the clock.
#[derive(Default)]
struct Gaps {
    last: Option<Instant>,
    found: Vec<Time>,
}

impl Gaps {
    fn look(&mut self) {
        const SHORTEST: Duration = Duration::from_nanos(400);

        let now = Instant::now();
        let gap = self.last.replace(now).map(|last| now - last);
        self.found
            .extend(gap.filter(|&gap| gap > SHORTEST).map(Time::from));
    }

    fn watch(length: Duration) -> Vec<Time> {
        let (mut gaps, end) = (Self::default(), Instant::now() + length);
        while gaps.last.is_none_or(|last| last < end) {
            gaps.look();
        }
        gaps.found
    }
}

fn median_or_zero(times: Vec<Time>) -> Time {
    if times.is_empty() {
        Time::ZERO
    } else {
        median(times)
    }
}

/// The time of a barrier for its caller, and for the thread that it interrupts.
fn barrier(pair: Pair) -> Result<(Time, Time), String> {
    let barrier = || membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    if !(membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) && barrier()) {
        return Err("the system refuses `membarrier`".into());
    }
    let call = |_| {
        Gaps::watch(Duration::from_micros(20));
        timed(|| _ = barrier())
    };
    let mut gaps = Gaps::default();
    let caller = beside(pair, || median((0..501).map(call)), || gaps.look());
    Ok((caller, median_or_zero(gaps.found)))
}

/// How often a busy core is interrupted, for whatever reason, and the usual length of that.
fn ticks(pair: Pair) -> (Time, Time) {
    const WATCH: Duration = Duration::from_millis(100);

    let gaps = pair.run(|| Gaps::watch(WATCH), || ()).0;
    (
        Time::from(WATCH) / gaps.len().max(1) as u64,
        median_or_zero(gaps),
    )
}

/// How long each of two busy threads on one core runs at a time.
fn turn(pair: Pair) -> Time {
    let mut gaps = beside(
        pair.shared(),
        || Gaps::watch(Duration::from_millis(100)),
        spin_loop,
    );
    // The shorter ones are interrupts.
    gaps.retain(|&gap| gap > Time::micros(300));
    median_or_zero(gaps)
}
