//! Sleeping until a release, for locks that release with a plain store.
//!
//! Sleepers leave a mark in a static table, found by the lock's address. So a release touches the
//! lock last with its store, and the next holder may free it at once.
//!
//! ```text
//! releaser                    sleeper
//!   store "free"                set the mark
//!   light fence                 full fence
//!   load the mark, wake         load "free", else sleep
//! ```
//!
//! With two full fences one side would always see the other. The releaser's binds only the
//! compiler, which is what makes an uncontended lock cost one atomic instruction rather than two.
//! So the two can *cross*: the release misses the mark, while its store, queued behind others that
//! miss the cache, is missed in turn. There are two cures, and exclusion depends on neither:
//!
//! 1. A sleeper sets a timer, since the store does arrive. The first is [`SOON`] if the release in
//!    flight may be the one that it waits for.
//! 2. A condition variable's waiters sleep without one. They *watch* the bell from before they
//!    release the mutex, and a release that finds it watched pays for a full fence.

use super::clock::has_passed;
use super::mark::Mark;
use super::parking::pick;
use super::spin::{BRIEFLY, spin_for};
use super::waiter::PLACES;
use crate::deadlock::tracker::Tracker;
use crate::sync::{
    AtomicBool, AtomicU32, BACKSTOP, MODEL, address_of, fence, hash_of, light_fence, now, park,
};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use parking_lot_core::{ParkResult, ParkToken};
use std::time::{Duration, Instant};

/// Several times longer than a full store buffer takes to drain, at a cache miss for each entry.
const SOON: Duration = Duration::from_micros(60);
/// Longer than a scheduler tick, so that setting it reprograms no hardware.
const LATER: Duration = Duration::from_millis(20);
/// Each further timer is this much longer, so a long wait costs only a few wake-ups.
const GROWTH: u32 = 16;

/// The place of a sleeper that every ring wakes.
pub(crate) const ANY_PLACE: u32 = PLACES;

/// 8 KB, of which a program touches the lines that its locks hash to.
static POSTS: [Post; if MODEL { 1 } else { 1024 }] = [const { Post::new() }; _];

/// Whether a thread has been woken and has yet to run. It is only advice, so it is `Relaxed`.
static RISING: [AtomicBool; 1024] = [const { AtomicBool::new(false) }; _];

/// What the locks with one hash share.
struct Post {
    sleepers: Mark,
    /// Those that a condition variable has passed on to its mutex.
    notified: Mark,
    watchers: AtomicU32,
}

impl Post {
    const fn new() -> Self {
        Self {
            sleepers: Mark::new(),
            notified: Mark::new(),
            watchers: AtomicU32::new(0),
        }
    }
}

/// Which ring a sleeper waits for.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    pub(crate) place: u32,
    /// How many releases before its turn it wants to be woken.
    pub(crate) lead: u8,
    pub(crate) crossing: Crossing,
}

impl Call {
    /// The call of a thread that waits for the very next ring for `place`.
    fn new(place: u32, crossing: Crossing) -> Self {
        Self {
            place,
            lead: 0,
            crossing,
        }
    }
}

/// Whether a release that is in flight as a thread falls asleep may be the one for it.
#[derive(Clone, Copy)]
pub(crate) enum Crossing {
    Possible,
    /// Its `ready` holds if that release is near.
    RuledOut,
    /// Only if it is the first to sleep here, since the first wakes the others.
    IfFirst,
}

/// How a sleep ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slept {
    /// What the waiter waited for has come about.
    Ready,
    /// A release came by, but the waiter is not ready.
    Woken,
    /// The deadline has passed.
    TimedOut,
}

/// Where the waiters of one lock sleep. It is only an address, and may outlive the lock: ringing
/// for a lock that is gone at worst wakes a thread in vain.
#[derive(Clone, Copy)]
pub struct Bell(usize);

impl Bell {
    /// The bell of `lock`.
    #[inline(always)]
    pub fn of<T>(lock: &T) -> Self {
        Self(address_of(lock))
    }

    #[inline]
    pub(crate) fn address(self) -> usize {
        self.0
    }

    #[inline]
    pub(crate) fn at(address: usize) -> Self {
        Self(address)
    }

    #[inline(always)]
    fn hash(self) -> u64 {
        hash_of(self.0)
    }

    /// This bell's entry in `table`, whose length is a power of two.
    #[inline(always)]
    pub(crate) fn entry<T, const N: usize>(self, table: &[T; N]) -> &T {
        &table[self.hash().unbounded_shr(64 - N.ilog2()) as usize]
    }

    #[inline(always)]
    fn post(self) -> &'static Post {
        self.entry(&POSTS)
    }

    /// Tells most of a post's bells apart. A model's path must not depend on addresses.
    fn tag(self) -> u16 {
        match MODEL {
            true => Mark::FIRST_TAG,
            false => Mark::FIRST_TAG.max((self.hash() >> 38) as u16),
        }
    }

    /// A token names its bell only where there is room. Elsewhere a ring may wake a stranger.
    fn token(self, place: u32, lead: u8) -> usize {
        (self.hash() >> 22 << 32 | u64::from(lead) << 24 | u64::from(place)) as usize
    }

    /// Whether the store that the caller has just made may have a thread to wake.
    #[inline(always)]
    #[cfg_attr(loom, track_caller)]
    pub(crate) fn is_heeded(self) -> bool {
        let post = self.post();
        light_fence();
        post.sleepers.is_set() | (post.watchers.load(Relaxed) != 0)
    }

    /// Whether a thread that was woken here seems not to have run yet.
    pub(crate) fn has_riser(self) -> bool {
        self.entry(&RISING).load(Relaxed)
    }

    fn set_rising(self, is_rising: bool) {
        if !MODEL {
            self.entry(&RISING).store(is_rising, Relaxed);
        }
    }

    /// Whether threads may be asleep here.
    pub(crate) fn is_slept_on(self) -> bool {
        self.post().sleepers.covers(self.tag())
    }

    /// [`has_sleepers`](Self::has_sleepers), leaving out most of those for other bells.
    #[cfg_attr(loom, track_caller)]
    pub(crate) fn must_wake(self) -> bool {
        light_fence();
        self.is_slept_on()
    }

    /// Whether the store that the caller has just made may have a sleeper to wake.
    #[inline(always)]
    #[cfg_attr(loom, track_caller)]
    pub fn has_sleepers(self) -> bool {
        light_fence();
        self.post().sleepers.is_set()
    }

    /// Follows a store that may have made the sleepers for `turn` ready, and wakes them all.
    #[inline(always)]
    #[cfg_attr(loom, track_caller)]
    pub fn ring(self, turn: u32) {
        if self.has_sleepers() {
            self.ring_for(turn, usize::MAX);
        }
    }

    /// [`ring`](Self::ring), for the longest of those sleepers only.
    #[inline(always)]
    #[cfg_attr(loom, track_caller)]
    pub fn ring_one(self, turn: u32) {
        if self.has_sleepers() {
            // Without room for the bell in a token, the longest sleeper may be another lock's.
            self.ring_for(turn, if usize::BITS < 64 { usize::MAX } else { 1 });
        }
    }

    #[cold]
    #[inline(never)]
    #[cfg_attr(loom, track_caller)]
    fn ring_for(self, turn: u32, most: usize) {
        if self.must_wake() {
            self.wake(most, |place| u32::from(place != turn));
        }
    }

    /// Wakes up to `most` sleepers whose places are at a `distance` within their lead.
    #[cfg_attr(loom, track_caller)]
    pub(crate) fn wake(self, most: usize, distance: impl Fn(u32) -> u32) {
        self.post().sleepers.wake(pick(most, |ParkToken(token)| {
            let (place, lead) = (token as u32 & 0xff_ffff, (token >> 24) as u8);
            let is_due = token == self.token(place, lead)
                && (place == ANY_PLACE || distance(place) <= lead.into());
            if is_due {
                self.set_rising(true);
            }
            is_due
        }));
    }

    /// Sleeps until `ready`, a ring for `call`, or the deadline.
    ///
    /// # Safety
    ///
    /// `ready` must not panic or call into `parking_lot_core`.
    pub(crate) unsafe fn sleep(
        self,
        call: Call,
        deadline: Option<Instant>,
        mut ready: impl FnMut() -> bool,
    ) -> Slept {
        let mark = &self.post().sleepers;
        let (mut timer, mut relies_on_mark) = match call.crossing {
            Crossing::RuledOut => (LATER, false),
            Crossing::IfFirst if self.is_slept_on() => (LATER, true),
            _ => (SOON, false),
        };
        loop {
            timer = Tracker::before_sleep(timer);
            let backstop = now()
                .checked_add(BACKSTOP.unwrap_or(timer))
                .filter(|&backstop| deadline.is_none_or(|deadline| backstop < deadline));
            let mut was_ready = false;
            let validate = || {
                // A mark that has to be set anew can be crossed anew, so that starts over.
                if relies_on_mark && !mark.covers(self.tag()) {
                    return false;
                }
                let is_alone = !mark.is_set();
                mark.add(self.tag());
                // Pairs with the releaser's light fence, as far as that goes.
                fence(SeqCst);
                was_ready = ready();
                if was_ready && is_alone {
                    mark.clear();
                }
                !was_ready
            };
            let timed_out = |_, was_last| {
                if was_last && backstop.is_none() {
                    mark.clear();
                }
            };
            let (token, limit) = (
                ParkToken(self.token(call.place, call.lead)),
                backstop.or(deadline),
            );
            // SAFETY: The key is the address of a static of ours. The caller vouches for `ready`.
            let result = unsafe { park(mark.key(), validate, || (), timed_out, token, limit) };

            if matches!(result, ParkResult::Unparked(_)) {
                self.set_rising(false);
            }

            match result {
                _ if was_ready || ready() => return Slept::Ready,
                ParkResult::TimedOut if backstop.is_some() => {}
                ParkResult::TimedOut => return Slept::TimedOut,
                _ if has_passed(deadline) => return Slept::TimedOut,
                _ => return Slept::Woken,
            }
            (timer, relies_on_mark) = (timer.saturating_mul(GROWTH).max(LATER), true);
        }
    }

    /// Sleeps until `ready`, one ring for `turn`, or the deadline.
    ///
    /// # Safety
    ///
    /// `ready` must not panic or call into `parking_lot_core`.
    pub unsafe fn sleep_once(
        self,
        turn: u32,
        deadline: Option<Instant>,
        ready: impl FnMut() -> bool,
    ) -> Slept {
        // SAFETY: The caller vouches for `ready`.
        unsafe { self.sleep(Call::new(turn, Crossing::Possible), deadline, ready) }
    }

    /// [`sleep_once`](Self::sleep_once), for a lock whose waiters wake each other as they get in.
    /// Only the one that sets the mark can cross a release, so the others spare the short timer.
    ///
    /// # Safety
    ///
    /// `ready` must not panic or call into `parking_lot_core`.
    pub unsafe fn sleep_in_relay(
        self,
        turn: u32,
        deadline: Option<Instant>,
        ready: impl FnMut() -> bool,
    ) -> Slept {
        // SAFETY: The caller vouches for `ready`.
        unsafe { self.sleep(Call::new(turn, Crossing::IfFirst), deadline, ready) }
    }

    /// Sleeps until `ready`, or returns `false` at the deadline. Whoever makes it ready must then
    /// [`ring`](Self::ring) for `turn`, which is below 2^23.
    ///
    /// # Safety
    ///
    /// `ready` must not panic or call into `parking_lot_core`.
    pub unsafe fn sleep_until(
        self,
        turn: u32,
        deadline: Option<Instant>,
        mut ready: impl FnMut() -> bool,
    ) -> bool {
        loop {
            // SAFETY: The caller vouches for `ready`.
            match unsafe { self.sleep_once(turn, deadline, &mut ready) } {
                Slept::Woken => {}
                outcome => return outcome == Slept::Ready,
            }
        }
    }

    /// [`sleep_until`](Self::sleep_until), after a brief spin.
    ///
    /// # Safety
    ///
    /// `ready` must not panic or call into `parking_lot_core`.
    pub unsafe fn wait_until(
        self,
        turn: u32,
        deadline: Option<Instant>,
        mut ready: impl FnMut() -> bool,
    ) -> bool {
        // SAFETY: The caller vouches for `ready`.
        spin_for(BRIEFLY, &mut ready) || unsafe { self.sleep_until(turn, deadline, ready) }
    }
}

/// The side of the condition variables.
impl Bell {
    /// Has every release fence until the result is dropped. The caller holds the lock, which orders
    /// this before the releases of all later holders.
    pub(crate) fn watch(self) -> Watch {
        self.post().watchers.fetch_add(1, Relaxed);
        Watch(self.post())
    }

    /// The parking key of notified threads.
    pub(crate) fn notified_key(self) -> usize {
        self.post().notified.key()
    }

    /// The token that a thread must have parked with, to be moved to that key.
    pub(crate) fn notified_token(self) -> ParkToken {
        ParkToken(self.0)
    }

    /// Says that threads are being moved to [`notified_key`](Self::notified_key), whose lock the
    /// caller holds. If it then finds the mutex held, that hold's release will wake one.
    pub(crate) fn expect_notified(self) {
        self.post().notified.add(self.tag());
        // Pairs with the fence in `has_notified`.
        fence(SeqCst);
    }

    /// Whether the caller's release must [`wake_one_notified`](Self::wake_one_notified).
    #[inline]
    pub(crate) fn has_notified(self) -> bool {
        let post = self.post();
        post.watchers.load(Relaxed) != 0 && {
            // Pairs with the fence in `expect_notified`.
            fence(SeqCst);
            post.notified.covers(self.tag())
        }
    }

    #[cfg_attr(loom, track_caller)]
    pub(crate) fn wake_one_notified(self) {
        let wanted = self.notified_token();
        self.post().notified.wake(pick(1, |token| token == wanted));
    }
}

/// Counts as a watcher of a bell until it is dropped.
pub(crate) struct Watch(&'static Post);

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.watchers.fetch_sub(1, Relaxed);
    }
}
