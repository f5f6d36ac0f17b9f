//! Waiting for the lock: spin, sleep, and try again.

use super::state::{
    EXACT, FOLLOWERS, FOR_HEAD, FOR_LIGHT, HEAD, HEAD_CLAIMS, HEAD_IS_NEXT, HELD, HORIZON_MICROS,
    KEPT, KEPT_AT, LIGHT_CLAIMS, Pace, Queue, State, WAITERS, WATCHED,
};
use super::tokens::{Call, Sleeper};
use super::watch;
use super::word::Word;
use crate::sync::MODEL;
use crate::waiting::clock::{Stamp, has_passed};
use crate::waiting::parking::{Backstop, Sleep, Slept, wake_first};
use crate::waiting::spin::{BackOff, Spinner, Stop, poll, retry};
use crate::waiting::usage::Usage;
use std::time::Instant;

/// How often a light user sleeps as one. If other light users keep beating it, it does so for the last
/// time in the back queue, which nobody overtakes for long.
const CHANCES: u8 = 4;
/// Enough for one sleep in the front queue.
const ONE_MORE_CHANCE: u8 = 2;

/// A few microseconds, in which a light user gets through a burst of short holds. A thread that came
/// between two of them would make it wait for a whole hold again.
const BURST_ROUNDS: u32 = 3;

/// With four, tokio's blocking pool lost a quarter of its speed in its slow rounds.
const QUICK_LOOKS: u32 = 5;

/// Has waiters sleep at once, until a hold is seen to be short.
pub fn note_long_hold(word: &impl Word) {
    word.update(|state| (!MODEL && state.any(HELD)).then(|| state.paced(Pace::Slow)));
}

/// Waits for a lock that was not free, or returns `false` at the deadline. `patience` is in
/// microseconds.
#[cold]
#[inline(never)]
pub fn acquire(word: &impl Word, patience: u32, deadline: Option<Instant>) -> bool {
    if has_passed(deadline) {
        return word.update(State::barged);
    }
    barge_soon(word) || Waiter::new(word, patience, deadline).wait()
}

/// Takes the lock if it comes free within about a short hold. If not, it leaves no trace in the word.
#[inline]
pub(super) fn barge_soon(word: &impl Word) -> bool {
    if word.state().0 & KEPT == FOR_LIGHT {
        poll(BURST_ROUNDS, || false);
    }
    // It tries for the first release alone. If it loses that, the holder is relocking in a tight loop or
    // others are quicker, and more tries would pull the lock to and fro at a third of the speed.
    (MODEL || retry(QUICK_LOOKS, || !word.state().any(HELD)))
        && word.update(|state| (!state.any(HELD)).then(|| state.with(HELD)))
}

/// A thread that has found the lock taken.
pub(super) struct Waiter<'a, W> {
    word: &'a W,
    patience: u32,
    deadline: Option<Instant>,
    arrived: Stamp,
    /// What it found at its last attempt, or left if that took the lock.
    seen: State,
    /// Its last reading of the clock.
    now: Stamp,
    /// It is a light user while this is not zero.
    chances: u8,
    /// It is the head while the word has this term.
    term: Option<u32>,
    /// Its timer, while it answers for sleepers whose bits a plain store may wipe out.
    backstop: Option<Backstop>,
    /// The word's term when it raised `WATCHED`, if it did so for its last sleep.
    watched: Option<u32>,
}

impl<'a, W: Word> Waiter<'a, W> {
    pub(super) fn new(word: &'a W, patience: u32, deadline: Option<Instant>) -> Self {
        let now = Stamp::now();
        Self {
            word,
            patience,
            deadline,
            arrived: now,
            seen: word.state(),
            now,
            chances: CHANCES * u8::from(Usage::arrive(now) == Usage::Light),
            term: None,
            backstop: None,
            watched: None,
        }
    }

    /// A notified thread, which a release has woken with `call`. It waits on as a light user.
    pub(super) fn notified(word: &'a W, patience: u32, call: usize) -> Self {
        let mut waiter = Self::new(word, patience, None);
        waiter.chances = waiter.chances.max(ONE_MORE_CHANCE);
        waiter.answer(call);
        waiter
    }

    /// Takes the lock, or returns `false` at the deadline.
    pub(super) fn wait(mut self) -> bool {
        let mut is_served = self.term.is_some() && self.attempt(0) || self.spin();
        while !is_served {
            if has_passed(self.deadline) {
                is_served = self.give_up();
                break;
            }
            let slept = self.sleep();
            self.now = Stamp::now();
            match slept {
                Slept::Refused => {}
                Slept::Woken(call) => self.answer(call),
                Slept::Timer => {
                    let state = self.word.state();
                    if state.can_lapse() && (state.0 ^ self.seen.0) & KEPT_AT == 0 {
                        watch::note_absence();
                    }
                    self.backstop.iter_mut().for_each(Backstop::lengthen);
                }
                Slept::Deadline => {
                    is_served = self.give_up();
                    break;
                }
            }
            is_served = self.attempt(0) || self.spin();
        }
        // The last reading will do, since the clock would now be read with the lock held.
        Usage::end_wait(self.now);
        watch::note_wait(self.now.micros_since(self.arrived));
        if is_served && self.seen.any(EXACT) {
            Usage::time_hold(self.word.key());
        }
        is_served
    }

    fn answer(&mut self, call: usize) {
        match Call::from(call) {
            Call::Try => {}
            Call::Lead(term) => self.term = Some(term),
            Call::Watch => self.backstop = Some(Backstop::FIRST),
        }
    }

    fn is_light(&self) -> bool {
        self.chances != 0
    }

    fn is_head(&self, state: State) -> bool {
        state.any(HEAD) && self.term == Some(state.term())
    }

    /// Whether `WATCHED` may be its own. The term stays the same while the lock is kept, so after a change
    /// the bit is a later sleeper's. Both would otherwise set timers, which tend to fire as the next turn ends.
    /// Two lapses can have the same term, which costs only a second timer.
    fn is_watching(&self, state: State) -> bool {
        self.watched == Some(state.term())
    }

    /// Whether a sleep behind `state` needs a timer for its lapse.
    fn must_watch(&self, state: State) -> bool {
        state.can_lapse() && (self.is_watching(state) || !state.any(WATCHED))
    }

    fn patience_left(&self) -> u32 {
        (self.patience).saturating_sub(self.now.micros_since(self.arrived))
    }

    /// The bits with which it may ask for the next release, or zero.
    fn claim(&self, state: State) -> u32 {
        let is_due = || self.patience_left() == 0 && state.micros_until_due(self.now) == 0;
        match self.is_head(state) {
            true if self.is_light() || state.any(HEAD_CLAIMS) || is_due() => {
                HEAD_CLAIMS | HEAD_IS_NEXT
            }
            false if self.is_light() => LIGHT_CLAIMS,
            _ => 0,
        }
    }

    /// Takes it out of `state`, and puts back the bits that it answers for.
    fn gone_from(&self, mut state: State) -> State {
        if self.is_head(state) {
            // Without such a turn, overdue waiters would get the lock for one hold each.
            let turn = self.patience.min(HORIZON_MICROS) * 2 / 5;
            state = state.headless().due_in(turn, self.now);
            // A light head has had the turn of its own side, not that of the back queue.
            state = state.with(if self.is_light() { HEAD_IS_NEXT } else { 0 });
        }
        self.stopped_spinning(state)
    }

    fn stopped_spinning(&self, state: State) -> State {
        let claim = if self.is_light() { LIGHT_CLAIMS } else { 0 };
        let followers = self.backstop.map_or(0, |_| FOLLOWERS);
        state.without(claim).with(followers)
    }

    fn taking(&self, state: State) -> Option<State> {
        let state = state.taken(self.is_light(), self.is_head(state))?;
        // If anyone may be asleep, the next to join them then needs no timer.
        let is_exact =
            self.backstop.is_some() || self.term.is_some() || state.any(WAITERS & !LIGHT_CLAIMS);
        Some(self.gone_from(state).with(if is_exact { EXACT } else { 0 }))
    }

    /// Takes the lock if it may, and otherwise raises `claim`.
    fn attempt(&mut self, claim: u32) -> bool {
        let (mut is_taken, mut seen) = (false, self.seen);
        self.word.update(|state| {
            let taken = self.taking(state);
            // The head may have lost its place since it chose the claim.
            let claims = state.0 & claim != claim && self.claim(state) == claim;
            let new = taken.or(claims.then(|| state.with(claim)));
            (is_taken, seen) = (taken.is_some(), new.unwrap_or(state));
            new
        });
        self.seen = seen;
        is_taken
    }

    fn spin(&mut self) -> bool {
        let state = self.seen;
        if self.term.is_some() && !self.is_head(state) {
            // It came too late for its turn, and now needs one as a light user does.
            (self.term, self.chances) = (None, self.chances.max(ONE_MORE_CHANCE));
        }
        let claim = self.claim(state);
        // A head that has not taken what is kept for it by now is probably still waking up.
        if state.0 & KEPT == FOR_HEAD || state.is_slow() {
            return false;
        }
        // Many light users that all polled closely would slow the holder more than they gain.
        if claim == 0 || claim == LIGHT_CLAIMS && state.any(claim) {
            let (may_yield, mut back_off) = (self.may_yield(state), BackOff::new(self.deadline));
            // Once it is overdue, each further yield could cost it another time slice outside any queue.
            while back_off.pause(may_yield && self.patience_left() != 0) {
                // Or else the time that a yield took would pass for a pause.
                self.now = Stamp::now();
                if self.attempt(claim) {
                    return true;
                }
            }
            return false;
        }
        let mut spinner = Spinner::new(self.now, self.deadline);
        let spun = spinner.until(|| self.attempt(claim));
        self.now = spinner.now;
        if spun == Err(Stop::LongHold) {
            note_long_hold(self.word);
        }
        spun.is_ok()
    }

    /// Whether it should let other threads have its core between attempts.
    fn may_yield(&self, state: State) -> bool {
        match state.0 & KEPT {
            // A light user that has its turn may need this very core.
            FOR_LIGHT => true,
            // A head could lose its core for a time slice, while the lock is kept for it.
            _ if self.is_head(state) => false,
            // So could a light user. But a crowd of those would otherwise wait to be woken one by one.
            _ if self.is_light() => state.has(Queue::Front),
            // Where heavy users sleep already, the queue would drain into the scheduler's, in which a
            // fair unlock finds nobody and a timed call overruns by a time slice.
            _ => !state.has(Queue::Back),
        }
    }

    /// Sleeps once, unless the lock can be had.
    fn sleep(&mut self) -> Slept {
        let seen = self.seen;
        if self.taking(seen).is_some() {
            return Slept::Refused;
        }
        let (mut state, mut term) = (self.stopped_spinning(seen), self.term);
        let queue = if self.is_head(seen) {
            state = state.with(self.claim(seen));
            Queue::Head
        } else if !seen.any(EXACT | HEAD) {
            state = state.appointing().due_in(self.patience_left(), self.now);
            state = state.with(if self.is_light() {
                HEAD_CLAIMS | HEAD_IS_NEXT
            } else {
                0
            });
            term = Some(state.term());
            Queue::Head
        } else if self.chances >= ONE_MORE_CHANCE {
            Queue::Front
        } else {
            Queue::Back
        };
        let backstop = (queue == Queue::Head && !seen.any(EXACT))
            .then(|| self.backstop.unwrap_or(Backstop::FIRST));
        let watched = self.must_watch(seen).then(|| seen.term());
        let state = state.with(queue as u32 | watched.map_or(0, |_| WATCHED));

        let sleeper = match queue {
            Queue::Front => Sleeper::Light,
            _ => Sleeper::Since(self.arrived),
        };
        let sleep = Sleep {
            key: queue.key(self.word.key()),
            token: sleeper.into(),
            timer: (watched.map(|_| watch::timer(seen))).or(backstop.map(Backstop::length)),
            deadline: self.deadline,
        };
        let mut has_joined = false;
        let join = || {
            has_joined = self.word.update(|found| (found == seen).then_some(state));
            // A release that is under way shows within a moment, unless its thread has lost its core.
            has_joined && !(backstop.is_some() && poll(1, || !self.word.state().has(queue)))
        };
        let emptied = || _ = self.word.update(|state| Some(state.without(queue as u32)));
        // SAFETY: The key is within the word, and the closures only change that.
        let slept = unsafe { sleep.run(join, emptied) };
        if has_joined {
            (self.term, self.backstop, self.watched) = (term, backstop, watched);
        }
        if queue == Queue::Front && matches!(slept, Slept::Woken(_)) {
            self.chances -= 1;
        }
        slept
    }

    /// Leaves, or takes the lock if that can be had: it may have been woken to do so, and then
    /// nobody else would wake the next sleeper.
    fn give_up(&self) -> bool {
        let (mut is_taken, mut is_exact) = (false, false);
        self.word.update(|state| {
            let taken = self.taking(state);
            (is_taken, is_exact) = (taken.is_some(), state.any(EXACT));
            let watched = if self.is_watching(state) { WATCHED } else { 0 };
            taken.or(Some(self.gone_from(state).without(watched)))
        });
        if self.backstop.is_some() && !is_taken && !is_exact {
            let relieve = |queue: Queue| {
                // SAFETY: The key is within the word, and the closures do nothing.
                unsafe { wake_first(queue.key(self.word.key()), |_| Call::Watch.into()) }
            };
            let _ = relieve(Queue::Front) || relieve(Queue::Back);
        }
        is_taken
    }
}

#[cfg(all(test, not(any(lock_models, lock_simulator))))]
mod tests {
    use super::*;
    use core::cell::Cell;

    /// A lock that is held until the look with this number, and then taken again at once, or not.
    struct Scripted {
        free_at: u32,
        is_retaken: bool,
        looks: Cell<u32>,
        attempts: Cell<u32>,
    }

    impl Scripted {
        fn new(free_at: u32, is_retaken: bool) -> Self {
            Self {
                free_at,
                is_retaken,
                looks: Cell::new(0),
                attempts: Cell::new(0),
            }
        }
    }

    // SAFETY: It guards nothing, and nobody sleeps at its key.
    unsafe impl Word for Scripted {
        fn key(&self) -> usize {
            core::ptr::from_ref(self).addr()
        }

        fn state(&self) -> State {
            let look = self.looks.replace(self.looks.get() + 1);
            State(if look < self.free_at { HELD } else { 0 })
        }

        fn update(&self, mut change: impl FnMut(State) -> Option<State>) -> bool {
            self.attempts.set(self.attempts.get() + 1);
            change(State(if self.is_retaken { HELD } else { 0 })).is_some()
        }

        fn release(&self, _: impl FnMut(State) -> Option<State>) -> bool {
            unreachable!("a waiter releases nothing")
        }
    }

    #[test]
    fn a_watcher_keeps_its_timer_for_its_own_lapse_and_leaves_later_ones_to_their_watchers() {
        let word = Scripted::new(0, false);
        let mut waiter = Waiter::new(&word, 1000, None);
        for whom in [FOR_LIGHT, FOR_HEAD] {
            let mut kept = State(HELD | EXACT).kept(whom, Stamp(0));
            for _ in 0..4 {
                waiter.watched = Some(kept.term());
                assert!(waiter.must_watch(kept.with(WATCHED)));
                assert!(!waiter.must_watch(kept.without(KEPT)));
                kept = kept.appointing();
                assert!(waiter.must_watch(kept));
                assert!(!waiter.must_watch(kept.with(WATCHED)));
            }
        }
    }

    #[test]
    fn an_arrival_tries_for_the_first_release_that_it_sees_and_for_no_other() {
        for free_at in 0..2 * QUICK_LOOKS {
            for is_retaken in [false, true] {
                let word = Scripted::new(free_at, is_retaken);
                let is_seen = free_at <= QUICK_LOOKS;
                assert_eq!(barge_soon(&word), is_seen && !is_retaken);
                assert_eq!(word.attempts.get(), u32::from(is_seen));
            }
        }
    }
}
