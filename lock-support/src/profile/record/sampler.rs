//! Which events are worth a stack, which costs some microseconds.
//!
//! Each thread has a period for each kind of event, so what is rare is counted exactly, whatever else
//! is frequent. One in a period of acquisitions is sampled. A wait or a hold is if it is longer than
//! its period, and otherwise with a chance in proportion. The sample's weight makes up for the rest.
//!
//! Each sample lengthens its period, and time shortens it. It lengthens it more when the whole process
//! is over its budget.

use super::reservoir::{self, Event, Sample, Stack};
use super::{Lock, now};
use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use fastrand::Rng;
use std::cell::{Cell, RefCell};

/// The budget of the process is a sample in this many nanoseconds, or about 1% of a core.
const SPACING: u64 = 500_000;
/// How far it may run ahead of that: 2,000 samples.
const CREDIT: u64 = 1_000_000_000;
/// Within the budget a period grows by this share, so the first 200 events or so are all sampled.
const LEAST_GROWTH: f32 = 1.0 / 128.0;
/// Far over the budget it grows by this one, and settles at two samples a second.
const MOST_GROWTH: u64 = 4;
const SHORTEST_PERIOD: f32 = 0.4;
/// A pause of this many nanoseconds halves a period.
const RECOVERY: f32 = 1e8;
/// Waits are left out unseen about as often as one of this many nanoseconds would be once timed.
const SHORT_WAIT: f32 = 250.0;
const MOST_WAITS_FOR_ONE: u32 = 16;

#[derive(Clone, Copy)]
struct Pace {
    /// In acquisitions or nanoseconds.
    period: f32,
    /// Acquisitions are cut into runs of a period, and one of each is sampled. This is the length of
    /// the run that the next sample is from, and how many of it will come after that sample.
    run: u32,
    rest: u32,
    last_sample: u64,
}

impl Pace {
    const FIRST: Self = Self {
        period: SHORTEST_PERIOD,
        run: 1,
        rest: 0,
        last_sample: 0,
    };

    fn pay_for_sample(&mut self, now: u64) {
        /// When the samples so far will have been paid for. Relaxed: a lost update is one free sample.
        static PAID_AT: AtomicU64 = AtomicU64::new(0);

        let debt =
            (PAID_AT.load(Relaxed).saturating_sub(now) + SPACING).min((1 + MOST_GROWTH) * CREDIT);
        PAID_AT.store(now + debt, Relaxed);
        let growth = (debt as f32 / CREDIT as f32 - 1.0).max(LEAST_GROWTH);
        let recovery = now.saturating_sub(self.last_sample) as f32 / RECOVERY;
        self.period = (self.period * (1.0 + growth) / (1.0 + recovery)).max(SHORTEST_PERIOD);
        self.last_sample = now;
    }
}

struct Sampler {
    random: Rng,
    paces: [Pace; Event::COUNT],
}

std::thread_local! {
    static NUMBER: Cell<u32> = const { Cell::new(0) };
    /// The exclusive acquisitions and the reads that are left to skip.
    static SKIPS: [Cell<u32>; 2] = const { [Cell::new(0), Cell::new(0)] };
    static SAMPLER: RefCell<Option<Sampler>> = const { RefCell::new(None) };
}

/// The calling thread's number.
pub(super) fn this_thread() -> u32 {
    /// Relaxed: only the uniqueness of the numbers matters.
    static NEXT: AtomicU32 = AtomicU32::new(1);
    if NUMBER.get() == 0 {
        NUMBER.set(NEXT.fetch_add(1, Relaxed));
    }
    NUMBER.get()
}

/// Runs `sample`, unless the thread is in the middle of one.
#[inline(always)]
fn with_sampler(sample: impl FnOnce(&mut Sampler)) {
    SAMPLER.with(|sampler| {
        if let Ok(mut sampler) = sampler.try_borrow_mut() {
            sample(sampler.get_or_insert_with(|| Sampler {
                random: Rng::with_seed(this_thread().into()),
                paces: [Pace::FIRST; _],
            }));
        }
    });
}

impl Sampler {
    /// The sample of an event that has just ended, which stands for itself alone.
    #[inline(always)]
    fn take(&mut self, lock: Lock, event: Event, size: u64) -> Sample {
        let time = now();
        self.paces[event as usize].pay_for_sample(time);
        Sample {
            lock,
            event,
            thread: this_thread(),
            time,
            size,
            weight: 1.0,
            stack: Stack::capture(event),
        }
    }
}

/// Counts an acquisition.
#[inline(always)]
pub(super) fn count(lock: Lock, is_read: bool) {
    let left = SKIPS.with(|it| {
        let skips = &it[usize::from(is_read)];
        skips.replace(skips.get().wrapping_sub(1))
    });
    if left == 0 {
        sample_acquisition(lock, is_read);
    }
}

#[cold]
#[inline(never)]
fn sample_acquisition(lock: Lock, is_read: bool) {
    let event = if is_read { Event::Read } else { Event::Write };
    let mut skips = 0;
    with_sampler(|sampler| {
        let mut sample = sampler.take(lock, event, 1);
        let pace = &mut sampler.paces[event as usize];
        sample.weight = pace.run.into();
        pace.run = (pace.period as u32).max(1);
        // At random, so as not to fall into step with a loop over several locks.
        let place = sampler.random.u32(..pace.run);
        skips = pace.rest.saturating_add(place);
        pace.rest = pace.run - 1 - place;
        reservoir::add(sample, sampler.random.f64());
    });
    SKIPS.with(|it| it[usize::from(is_read)].set(skips));
}

/// How many waits the thread's next stands for, or zero if it is to be left out.
pub(super) fn weight_of_next_wait() -> u32 {
    let mut weight = 1;
    with_sampler(|sampler| {
        let period = sampler.paces[Event::Wait as usize].period;
        let one_in = ((period / SHORT_WAIT) as u32).clamp(1, MOST_WAITS_FOR_ONE);
        weight = one_in * u32::from(sampler.random.u32(..one_in) == 0);
    });
    weight
}

/// Considers a wait or a hold that has cost threads `nanos`, and stands for `weight` such.
#[inline(never)]
pub(super) fn offer(lock: Lock, event: Event, nanos: u64, weight: u32) {
    with_sampler(|sampler| {
        let amount = nanos as f32 * weight as f32;
        let chance = (amount / sampler.paces[event as usize].period).min(1.0);
        if sampler.random.f32() < chance {
            let mut sample = sampler.take(lock, event, nanos);
            sample.weight = f64::from(weight) / f64::from(chance);
            reservoir::add(sample, sampler.random.f64());
        }
    });
}
