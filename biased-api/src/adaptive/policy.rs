//! When to take a bias: after a run by one thread that is long enough to pay for ending it.
//!
//! What a bias saves is never counted, since that would slow the owner, and time is no measure of
//! it, since the owner may be idle. So a bias that needs a barrier must be paid for in advance, by
//! the run, and only cheap endings shorten the next one.
//!
//! The figures are only advice. They are read and written without ordering, and concurrent readers
//! may lose each other's updates.

use core::hint::select_unpredictable;
use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::{AtomicU32, MODEL, Stamp, address_of, hash_of};
use std::cell::Cell;

/// The run needed at level 0. Each level doubles it.
const SHORTEST_RUN: u32 = 128;
/// The last holds of a run that may take the bias. One that is nested in another cannot, and with a
/// single chance a loop of nested reads could miss it every time.
const CHANCES: u32 = 4;
/// A run of 4096 takes about as long as one revocation by system call.
const FIRST_LEVEL: u32 = 5;
/// A run of 65,536, at which the counter wraps.
const LAST_LEVEL: u32 = 9;

/// A bias that ends with the owner's answer costs a few cache misses, which this long repays. On
/// a clock that counts microseconds, it is passed after 1 to 2 µs.
const ANSWER_PAYBACK_MICROS: u32 = 1;

lock_support::local! {
    /// When this thread last took a bias, in any lock.
    static LAST_TAKEN: Cell<Option<Stamp>> = Cell::new(None);
}

/// How a bias came to end.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    /// The owner, which is the caller, gave it up.
    Answered,
    /// A guest had to force a barrier.
    Forced,
    /// The owner had exited.
    Abandoned,
}

/// The level, exclusive-or `FIRST_LEVEL`, so that it starts at zero.
const LEVEL: u32 = 0xf;
/// The hint of the thread that makes the present run of unbiased holds.
const THREAD: u32 = 0xfff0;
/// The rest is the length of that run, in these units.
const ONE_HOLD: u32 = 1 << 16;

/// Only a thread that holds the base, or is changing the bias, may store to it. Others could undo a
/// change of level.
pub(super) struct Policy(AtomicU32);

/// Tells most pairs of live threads apart.
///
/// An inlined path passes it to its slow one. That would have to save its registers to find a
/// thread-local, since the compiler must allow for a call.
#[derive(Clone, Copy)]
pub(super) struct Hint(usize);

impl Hint {
    /// It is the address of a thread-local that an owner's path does not use, or that would work it out too.
    #[inline(always)]
    pub(super) fn own() -> Self {
        Self(LAST_TAKEN.with(address_of))
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        (hash_of(self.0) >> 48) as u32 & THREAD
    }
}

impl Policy {
    pub(super) const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// Counts a hold by the `caller`, and returns whether the run is worth a closer look.
    #[inline(always)]
    pub(super) fn extend_run(&self, caller: Hint) -> bool {
        // The models take their biases explicitly.
        if MODEL {
            return false;
        }
        let (old, thread) = (self.0.load(Relaxed), caller.bits());
        // Where threads take turns at random, a branch here costs a tenth of the throughput.
        let run = select_unpredictable(old & THREAD == thread, old, old & LEVEL | thread);
        let new = run.wrapping_add(ONE_HOLD);
        self.0.store(new, Relaxed);
        new / ONE_HOLD % SHORTEST_RUN >= SHORTEST_RUN - CHANCES
    }

    /// Ends any other thread's run, for a caller that did not get in at once.
    #[inline]
    pub(super) fn interrupt(&self) {
        if !MODEL && self.0.load(Relaxed) & THREAD != Hint::own().bits() {
            self.0.fetch_and(LEVEL | THREAD, Relaxed);
        }
    }

    /// Whether the run is at the length that earns the bias.
    pub(super) fn is_earned(&self) -> bool {
        let run = SHORTEST_RUN << self.level();
        self.0.load(Relaxed) / ONE_HOLD % run >= run - CHANCES
    }

    pub(super) fn begin_bias(&self) {
        if !MODEL {
            LAST_TAKEN.set(Some(Stamp::now()));
        }
    }

    pub(super) fn end_bias(&self, ending: Ending) {
        if MODEL {
            return;
        }
        let has_lasted = || {
            LAST_TAKEN
                .get()
                .is_none_or(|at| Stamp::now().micros_since(at) > ANSWER_PAYBACK_MICROS)
        };
        let level = match (ending, self.level()) {
            (Ending::Answered, level) if has_lasted() => level.saturating_sub(1),
            (Ending::Answered, level) => level + 1,
            (Ending::Forced, level) => (level + 2).max(FIRST_LEVEL),
            (Ending::Abandoned, level) => level,
        };
        // This also ends the run.
        self.0.store(level.min(LAST_LEVEL) ^ FIRST_LEVEL, Relaxed);
    }

    fn level(&self) -> u32 {
        self.0.load(Relaxed) & LEVEL ^ FIRST_LEVEL
    }
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;

    fn run_needed_after(endings: impl IntoIterator<Item = Ending>) -> usize {
        let policy = Policy::new();
        endings.into_iter().for_each(|it| policy.end_bias(it));
        (CHANCES as usize + 1..)
            .find(|_| policy.extend_run(Hint::own()) && policy.is_earned())
            .unwrap()
    }

    #[test]
    fn the_run_grows_with_each_barrier_and_shrinks_with_each_answer() {
        assert_eq!(run_needed_after([]), 4096);
        assert_eq!(run_needed_after([Ending::Abandoned]), 4096);
        assert_eq!(run_needed_after([Ending::Forced]), 16_384);
        assert_eq!(run_needed_after([Ending::Forced; 20]), 65_536);
        assert_eq!(run_needed_after([Ending::Answered]), 2048);
        assert_eq!(run_needed_after([Ending::Answered; 20]), 128);
    }

    #[test]
    fn no_run_changes_the_level_even_if_it_wraps_or_another_thread_ends_it() {
        for barriers in 0..4 {
            let policy = Policy::new();
            (0..barriers).for_each(|_| policy.end_bias(Ending::Forced));
            let level = policy.level();
            (0..70_000).for_each(|_| _ = policy.extend_run(Hint::own()));
            let length = || policy.0.load(Relaxed) / ONE_HOLD;
            let pass_for_another_thread = || policy.0.fetch_xor(THREAD, Relaxed);
            policy.interrupt();
            assert_eq!((length(), policy.level()), (70_000 - 65_536, level));
            pass_for_another_thread();
            policy.extend_run(Hint::own());
            assert_eq!((length(), policy.level()), (1, level));
            pass_for_another_thread();
            policy.interrupt();
            assert_eq!((length(), policy.level()), (0, level));
        }
    }

    #[test]
    fn one_barrier_undoes_any_number_of_answers() {
        let endings = [Ending::Answered; 20].into_iter().chain([Ending::Forced]);
        assert_eq!(run_needed_after(endings), 4096);
    }

    #[test]
    fn a_bias_that_is_asked_back_at_once_lengthens_the_run() {
        // Only a preemption can make it last.
        let lengthens = |_| {
            let policy = Policy::new();
            policy.begin_bias();
            policy.end_bias(Ending::Answered);
            policy.level() == FIRST_LEVEL + 1
        };
        assert!((0..10_000).any(lengthens));
        LAST_TAKEN.set(None);
    }
}
