//! Bounded barging: a test-and-set word that any running thread may grab, unless a waiter has
//! claimed it.
//!
//! ```text
//!                 light users ─▶ [ followers, asleep │ head: claims at once          ] ─┐
//! a few tries ─▶                                                                         ├─▶ word
//!                 heavy users ─▶ [ followers, asleep │ head: claims when overdue     ] ─┘
//! ```
//!
//! 1. A release that finds a claim reserves the word for that lane's head. If both claim they take
//!    turns, so neither class starves the other.
//! 2. A head claims once it runs. So barging goes on while it is being woken, though for no longer
//!    than a [`tenure`], and the lock does not decay into a wake-up for each acquisition.
//! 3. Nobody depends on a waiter for long: a reservation lapses, and a stuck lane gets a new head.
//!    That is why the lanes are not the fair lock `R`, whose queue no one can pass.

mod lane;
mod state;
mod tenure;

use crate::api::exclusive::{Exclusive, GuardState, Timed};
use crate::sync::{AtomicU16, address_of, now};
use crate::waiting::bell::{ANY_PLACE, Bell, Slept, prepare_to_sleep};
use crate::waiting::clock::{Stamp, earlier, has_passed};
use crate::waiting::crowding::Crowding;
use crate::waiting::spin::{back_off, retry, retry_quickly, retry_yielding};
use crate::waiting::turn::await_turn;
use crate::waiting::usage::{Usage, release_with};
use crate::waiting::waiter::Waiter;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::{fmt, marker::PhantomData};
use lane::Lane;
use state::{Class, State};
use std::time::{Duration, Instant};

/// A raw mutex that serves light users first, and lets heavy ones barge ahead of a waiter until it
/// has waited `PATIENCE_MICROS` microseconds.
///
/// A thread is a light user of a lock for its first 32 holds after a pause, and may keep up some 25
/// each millisecond. It waits for the present hold, and for other light users.
///
/// After its patience, a heavy user waits for one wake-up and two holds for each waiter ahead of
/// it. Barging goes on during a wake-up, for no longer than the patience again.
///
/// `R` is the sleeping `RawMutex` of one of the four fair locks. All four give the same lock.
pub struct RawBounded<R, const PATIENCE_MICROS: u32 = 1000> {
    core: Core,
    family: PhantomData<R>,
}

/// All that does not depend on the type's parameters, so that it is compiled once.
struct Core {
    state: AtomicU16,
    heavy: Lane,
    light: Lane,
}

/// Taking the lock.
impl Core {
    fn lane(&self, class: Class) -> &Lane {
        match class {
            Class::Heavy => &self.heavy,
            Class::Light => &self.light,
        }
    }

    #[inline]
    fn state(&self) -> State {
        State(self.state.load(Relaxed))
    }

    #[inline]
    fn take(&self, from: State, to: State) -> bool {
        // Acquire pairs with the store in `release_as`.
        self.state
            .compare_exchange(from.0, to.0, Acquire, Relaxed)
            .is_ok()
    }

    fn is_open(&self, state: State) -> bool {
        state == State::FREE
            || !state.is_held()
                && (!self.lane(state.class()).is_led() || state.has_lapsed(Stamp::now()))
    }

    /// Takes the lock if it is open to all, or kept for the class that the caller `leads`.
    fn attempt(&self, leads: Option<Class>) -> bool {
        let state = self.state();
        if state == State::FREE {
            return self.take(state, State::HELD);
        }
        let is_ours = !state.is_held() && leads == Some(state.class());
        let taken = (is_ours || self.is_open(state)) && self.take(state, state.taken());
        if taken {
            if let Some(since) = state.kept_since(Stamp::now) {
                Crowding::note_wait_for_core(Bell::of(self), since, Stamp::now());
            }
            // A head that let it lapse claims again if it ever runs.
            self.lane(state.class()).drop_claim();
        }
        taken
    }

    #[cold]
    fn acquire_slowly(&self, patience: u32, deadline: Option<Instant>) -> bool {
        let barge = || self.attempt(None);
        if has_passed(deadline) {
            return barge();
        }
        if retry_quickly(barge) {
            return true;
        }
        let (bell, arrived) = (Bell::of(self), now());
        let class = match Usage::read(bell, Stamp::of(arrived)) {
            Usage::Light => Class::Light,
            _ => Class::Heavy,
        };
        let overdue = arrived + Duration::from_micros(patience.into());
        let can_claim = || class == Class::Light && !self.light.is_led();
        let mut has_barged = false;
        // A sleeping head comes first, and a yield would only put us further behind.
        let is_futile = bell.is_slept_on();
        if !can_claim() && !is_futile {
            let attempt = || {
                has_barged = barge();
                has_barged || can_claim()
            };
            match class {
                Class::Heavy => retry_yielding(earlier(overdue, deadline), attempt),
                Class::Light => back_off(attempt),
            };
        }
        let acquired = has_barged || self.wait_in_lane(class, arrived, patience, deadline);
        Usage::waited_until(bell, Stamp::now());
        acquired
    }

    fn wait_in_lane(
        &self,
        class: Class,
        arrived: Instant,
        patience: u32,
        deadline: Option<Instant>,
    ) -> bool {
        prepare_to_sleep();
        let (lane, tenure) = (self.lane(class), class.tenure(patience));
        let follows = !lane.try_lead();
        if !follows {
            lane.tenure.start(Stamp::of(arrived), tenure);
        } else if !lane.follow(Bell::of(self), Stamp::of(arrived), deadline) {
            return false;
        }
        let limit = match class {
            Class::Light => earlier(arrived, deadline),
            Class::Heavy => earlier(arrived + Duration::from_micros(patience.into()), deadline),
        };
        // A wake-up often takes the holder's core, and a claim would then stop everyone.
        let gives_way = follows && class == Class::Heavy;
        let acquired = gives_way && retry(deadline, || self.attempt(Some(class)))
            || self.compete(class, limit)
            || limit != deadline && self.insist(class, deadline);
        if acquired {
            lane.leave_with_lock();
        } else {
            lane.leave(tenure);
            // A reservation for us now binds nobody, which the other head must hear of.
            Bell::of(self).ring(ANY_PLACE);
        }
        acquired
    }

    /// Waits as the head without a claim, until `limit`.
    fn compete(&self, class: Class, limit: Option<Instant>) -> bool {
        let take = || self.attempt(Some(class));
        while !take() {
            if has_passed(limit) {
                return false;
            }
            if back_off(take) {
                break;
            }
            // SAFETY: `take` neither panics nor parks.
            match unsafe { Bell::of(self).sleep_once(ANY_PLACE, limit, take) } {
                Slept::Woken => {}
                slept => return slept == Slept::Ready,
            }
        }
        true
    }

    /// Waits as the head with a claim.
    fn insist(&self, class: Class, deadline: Option<Instant>) -> bool {
        Usage::waited_until(Bell::of(self), Stamp::now());
        let poll = || {
            self.lane(class).claim();
            u32::from(!self.attempt(Some(class)))
        };
        let head = Waiter {
            lock: address_of(self),
            place: ANY_PLACE,
            joined_at: 1,
            poll,
            distance: || 1,
        };
        // SAFETY: `poll` neither panics nor parks.
        unsafe { await_turn(head, deadline, || ()) }
    }
}

/// Releasing it.
impl Core {
    #[inline]
    fn release(&self, patience: u32) {
        release_with(Bell::of(self), || {
            if (self.heavy.is_in_use() | self.light.is_in_use()) && self.is_due() {
                self.release_slowly(patience);
            } else {
                self.release_as(State::FREE);
            }
            |_| 0
        });
    }

    /// Whether a release that has found waiters must do more than ring.
    #[inline]
    fn is_due(&self) -> bool {
        self.heavy.needs_release() | self.light.needs_release()
            || Usage::is_out_of_date(Bell::of(self))
    }

    #[cold]
    fn release_slowly(&self, patience: u32) {
        let (bell, now) = (Bell::of(self), Stamp::now());
        Usage::read(bell, now);
        // Stopping frees no core for a head if other threads are waiting to take it.
        let is_overdue = |lane: &Lane, tenure| {
            lane.is_led()
                && lane.tenure.is_over(now, tenure)
                && Crowding::of(bell, now) != Crowding::Contested
        };
        let wants = |class: Class| {
            let lane = self.lane(class);
            lane.claims() || is_overdue(lane, class.tenure(patience))
        };
        self.release_to(patience, wants, |class| {
            State::reserved(class, Stamp::now())
        });
    }

    fn release_fairly(&self, patience: u32) {
        release_with(Bell::of(self), || {
            self.release_to(patience, |class| self.lane(class).is_led(), State::handed);
            |_| 0
        });
    }

    /// Releases the lock, and keeps it for a class that `wants` it.
    fn release_to(
        &self,
        patience: u32,
        wants: impl Fn(Class) -> bool,
        keep_for: fn(Class) -> State,
    ) {
        let release = || {
            let order = match self.state().class() {
                Class::Heavy => [Class::Light, Class::Heavy],
                Class::Light => [Class::Heavy, Class::Light],
            };
            let next = order.into_iter().find(|&class| wants(class));
            self.release_as(next.map_or(State::FREE, keep_for));
        };
        let is_owed = |&class: &Class| self.lane(class).is_owed_a_head();
        match [Class::Heavy, Class::Light].into_iter().find(is_owed) {
            Some(class) => self.lane(class).pass_on(class.tenure(patience), release),
            None => release(),
        }
    }

    #[inline]
    fn release_as(&self, state: State) {
        // Release pairs with `take`.
        self.state.store(state.0, Release);
    }
}

// SAFETY: The lock is held by whoever moved `state` to held, and releasing only stores and wakes.
unsafe impl<R: Timed, const PATIENCE_MICROS: u32> Exclusive for RawBounded<R, PATIENCE_MICROS> {
    const UNLOCKED: Self = Self {
        core: Core {
            state: AtomicU16::new(State::FREE.0),
            heavy: Lane::new(),
            light: Lane::new(),
        },
        family: PhantomData,
    };

    #[inline]
    fn acquire(&self) {
        if !self.core.take(State::FREE, State::HELD) {
            self.core.acquire_slowly(PATIENCE_MICROS, None);
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.core.take(State::FREE, State::HELD) || self.core.attempt(None)
    }

    #[inline]
    unsafe fn release(&self) {
        self.core.release(PATIENCE_MICROS);
    }

    #[inline]
    unsafe fn release_fairly(&self) {
        self.core.release_fairly(PATIENCE_MICROS);
    }

    #[inline]
    fn is_held(&self) -> bool {
        !self.core.is_open(self.core.state())
    }

    #[inline]
    fn is_wanted(&self) -> bool {
        self.core.heavy.is_led() || self.core.light.is_led()
    }
}

// SAFETY: As for `Exclusive`. `will_ring` only loads.
unsafe impl<R: Timed, const PATIENCE_MICROS: u32> Timed for RawBounded<R, PATIENCE_MICROS> {
    #[inline]
    fn acquire_until(&self, deadline: Option<Instant>) -> bool {
        self.core.acquire_slowly(PATIENCE_MICROS, deadline)
    }

    fn bell(&self) -> Bell {
        Bell::of(&self.core)
    }

    fn will_ring(&self) -> bool {
        self.core.state().is_held()
    }
}

crate::impl_raw_mutex!(base [R: Timed, const P: u32] RawBounded<R, P>, GuardState);
crate::impl_raw_mutex!(fair [R: Timed, const P: u32] RawBounded<R, P>);
crate::impl_raw_mutex!(timed [R: Timed, const P: u32] RawBounded<R, P>);

impl<R: Timed, const PATIENCE_MICROS: u32> fmt::Debug for RawBounded<R, PATIENCE_MICROS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawBounded")
            .field("locked", &self.is_held())
            .finish()
    }
}
