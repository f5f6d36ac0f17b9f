//! What every user of `parking_lot_core` here needs.

use crate::sync::{HAS_CLOCK, MODEL, TIMER, now, park, sleep, unpark_filter};
use core::{cell::Cell, ptr};
use parking_lot_core::{
    DEFAULT_PARK_TOKEN, FilterOp, ParkResult, ParkToken, UnparkResult, UnparkToken,
};
use std::time::{Duration, Instant};

/// The timer of a sleeper that a release by plain store may have missed. Such a release is between
/// its load and its store for a nanosecond, or else for as long as its thread has no core.
#[derive(Clone, Copy)]
pub struct Backstop(Duration);

impl Backstop {
    /// A time slice. A shorter timer would often fire for nothing, and is dearer to set.
    pub const FIRST: Self = Self(Duration::from_millis(4));

    /// One that begins with `length`.
    pub const fn lasting(length: Duration) -> Self {
        Self(length)
    }

    /// The time to sleep for.
    pub fn length(self) -> Duration {
        self.0
    }

    /// Follows a firing, so that a long hold costs only a few.
    pub fn lengthen(&mut self) {
        self.0 = self.0.saturating_mul(4);
    }
}

/// How a sleep ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Slept {
    /// It did not begin.
    Refused,
    /// A thread passed this token.
    Woken(usize),
    /// The lock's own timer fired.
    Timer,
    /// The caller's deadline passed.
    Deadline,
}

/// A sleep that has yet to begin.
pub(crate) struct Sleep {
    /// The queue, as the address of a byte of the lock.
    pub(crate) key: usize,
    /// What a waker sees of the sleeper.
    pub(crate) token: usize,
    /// The lock's own timer, if this is the sleeper that has it.
    pub(crate) timer: Option<Duration>,
    /// The caller's.
    pub(crate) deadline: Option<Instant>,
}

impl Sleep {
    /// Sleeps if `validate`. If nobody wakes the caller and it leaves the queue empty, it runs
    /// `emptied`. Both run under the queue's lock.
    ///
    /// # Safety
    ///
    /// The key must be within a lock that the caller borrows. The closures must not panic or call
    /// into `parking_lot_core`.
    pub(crate) unsafe fn run(
        self,
        validate: impl FnOnce() -> bool,
        emptied: impl FnOnce(),
    ) -> Slept {
        #[cfg(feature = "deadlock_detection")]
        crate::deadlock::waits::before_sleep();
        #[cfg(feature = "profile")]
        crate::profile::record::before_sleep();
        let (alarm, nap) = match self.timer.filter(|_| HAS_CLOCK) {
            Some(timer) => alarm_after(timer),
            None => (None, None),
        };
        let alarm = alarm.filter(|&alarm| self.deadline.is_none_or(|deadline| alarm < deadline));
        let timed_out = |_, was_last| {
            if was_last {
                emptied();
            }
        };
        let (token, limit) = (ParkToken(self.token), alarm.or(self.deadline));
        // SAFETY: The caller vouches for the key and the closures, and `sleep` does not park.
        let result = unsafe {
            match nap {
                Some(nap) => park(self.key, validate, || sleep(nap), timed_out, token, limit),
                None => park(self.key, validate, || (), timed_out, token, limit),
            }
        };
        match result {
            ParkResult::Invalid => Slept::Refused,
            ParkResult::Unparked(UnparkToken(token)) => Slept::Woken(token),
            ParkResult::TimedOut if alarm.is_some() => Slept::Timer,
            ParkResult::TimedOut => Slept::Deadline,
        }
    }
}

/// The deadline that makes a timer, and the nap to take before it. `parking_lot_core` sleeps until
/// the clock shows its deadline, so if that stands still the nap has to do.
fn alarm_after(timer: Duration) -> (Option<Instant>, Option<Duration>) {
    /// A few microseconds of them, in which any fine clock moves.
    const READINGS: usize = 100;
    /// Short, because nobody can end a nap.
    const NAP: Duration = Duration::from_micros(500);

    let start = now();
    if MODEL || (0..READINGS).any(|_| now() != start) {
        (start.checked_add(TIMER.unwrap_or(timer)), None)
    } else {
        (Some(start), Some(NAP))
    }
}

/// What a search of a queue found.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    /// The token of the sleeper that is being woken.
    pub(crate) sleeper: Option<usize>,
    /// Whether any stay asleep.
    pub(crate) has_more: bool,
}

/// Wakes the first sleeper at `key`, and returns whether there was one. `settle` runs before the
/// wake-up, in any case, and gives the token to pass. It runs under the queue's lock.
///
/// # Safety
///
/// As for [`Sleep::run`], until `settle` has run.
#[cfg_attr(lock_models, track_caller)]
pub(crate) unsafe fn wake_first(key: usize, settle: impl FnOnce(Found) -> usize) -> bool {
    // SAFETY: The caller's promise is the same.
    unsafe { wake_among(key, 1, |_| true, settle) }
}

/// [`wake_first`] for a sleeper whose token is `wanted`, among the first `most`.
///
/// # Safety
///
/// As for [`wake_first`]. `wanted` runs under the queue's lock too.
#[cfg_attr(lock_models, track_caller)]
pub(crate) unsafe fn wake_among(
    key: usize,
    most: usize,
    mut wanted: impl FnMut(usize) -> bool,
    settle: impl FnOnce(Found) -> usize,
) -> bool {
    let (sleeper, mut looks) = (Cell::new(None), 0..most);
    let filter = |ParkToken(token)| match (sleeper.get(), looks.next()) {
        (Some(_), _) | (_, None) => FilterOp::Stop,
        _ if wanted(token) => {
            sleeper.set(Some(token));
            FilterOp::Unpark
        }
        _ => FilterOp::Skip,
    };
    let settle = |result: UnparkResult| {
        UnparkToken(settle(Found {
            sleeper: sleeper.get(),
            has_more: result.have_more_threads,
        }))
    };
    // SAFETY: The caller vouches for the key and the closures.
    unsafe { unpark_filter(key, filter, settle) }.unparked_threads != 0
}

/// Wakes every sleeper at `key`, after running `settle` under the queue's lock.
///
/// # Safety
///
/// As for [`wake_first`].
#[cfg_attr(lock_models, track_caller)]
pub(crate) unsafe fn wake_all(key: usize, settle: impl FnOnce()) {
    let settle = |_| {
        settle();
        UnparkToken(0)
    };
    // SAFETY: The caller vouches for the key and the closure.
    unsafe { unpark_filter(key, |_| FilterOp::Unpark, settle) };
}

crate::local! {
    static IS_PREPARED: Cell<bool> = Cell::new(false);
}

/// Whether the calling thread has been through [`prepare_to_sleep`].
#[inline]
pub fn is_prepared_to_sleep() -> bool {
    IS_PREPARED.get()
}

/// Must come before the caller takes a place that others cannot pass, if it may sleep there.
///
/// A thread's first sleep registers a thread-local destructor, which waits for the dynamic loader.
/// If that is running a constructor which wants the lock, and we were ahead of it, both would hang.
#[inline]
pub fn prepare_to_sleep() {
    #[cold]
    fn register() {
        let key = IS_PREPARED.with(|flag| ptr::from_ref(flag).addr());
        // SAFETY: The key is the address of a thread-local of ours, and the closures do nothing.
        unsafe { park(key, || false, || (), |_, _| (), DEFAULT_PARK_TOKEN, None) };
    }

    if !is_prepared_to_sleep() {
        if !MODEL {
            register();
        }
        IS_PREPARED.set(true);
    }
}
