//! Releasing a lock that has waiters: whom to wake, and for whom to keep it.

use super::state::{
    CONDVAR, EXACT, FOR_HEAD, FOR_LIGHT, HEAD, HEAD_CLAIMS, HEAD_IS_NEXT, HELD, HORIZON_MICROS,
    KEPT, LIGHT_CLAIMS, Pace, Queue, State, WAITERS,
};
use super::tokens::{Call, Sleeper};
use super::word::Word;
use crate::waiting::clock::Stamp;
use crate::waiting::parking::{Found, wake_first};
use crate::waiting::usage::{Hold, Usage};

impl State {
    /// Whether a release need only lower `HELD`. Most releases of a busy lock find a head on its way,
    /// and have nothing to do for it until they next read the clock.
    #[inline]
    pub fn is_routine(self) -> bool {
        const URGENT: u32 = LIGHT_CLAIMS | HEAD_CLAIMS | Queue::Head as u32 | Queue::Front as u32;

        self.0 & (URGENT | EXACT) == EXACT
            && !self.is_slow()
            && match self.any(HEAD) {
                true => !Usage::is_out_of_date(),
                false => self.0 & (CONDVAR | WAITERS) == CONDVAR,
            }
    }
}

/// Releases `word`, which the caller holds, whatever else is in it.
#[cold]
#[inline(never)]
pub fn release(word: &impl Word, patience: u32, is_fair: bool) {
    let (key, now) = (word.key(), Stamp::now());
    let releaser = Releaser {
        patience,
        is_fair,
        now,
        hold: Usage::release(key, now),
    };
    loop {
        let mut next = None;
        word.release(|state| {
            let state = releaser.reviewed(state);
            next = releaser.queue_to_wake(state);
            next.is_none().then(|| releaser.released(state))
        });
        let Some(queue) = next else { return };
        let settle = |found| settle(word, &releaser, queue, found).into();
        // SAFETY: We hold the lock until `settle` has run, which only changes the word.
        if unsafe { wake_first(queue.key(key), settle) } {
            // The system call can take longer than many holds, and is no pause.
            return Usage::end_wait(Stamp::now());
        }
    }
}

/// Under the lock of `queue`, releases `word` if a sleeper is being woken from there.
fn settle(word: &impl Word, releaser: &Releaser, queue: Queue, found: Found) -> Call {
    let emptied = if found.has_more { 0 } else { queue as u32 };
    let mut call = Call::Try;
    match found.sleeper {
        None => word.update(|state| Some(state.without(emptied))),
        Some(sleeper) => word.release(|state| {
            let mut state = releaser.reviewed(state).without(emptied);
            (state, call) = releaser.calling(state, queue, sleeper.into());
            Some(releaser.released(state))
        }),
    };
    call
}

/// Frees the lock, and forgets all else if nothing needs remembering.
fn freed(state: State) -> State {
    match state.any(WAITERS | CONDVAR) || state.is_slow() {
        true => state.without(HELD).with(EXACT),
        false => State(0),
    }
}

/// The steps of a release, in their order, as functions of the word.
struct Releaser {
    patience: u32,
    is_fair: bool,
    now: Stamp,
    hold: Hold,
}

impl Releaser {
    fn is_due(&self, state: State) -> bool {
        state.micros_until_due(self.now) == 0
    }

    /// Whether a head with so long to wait had better be due now, so that the next release is kept for it.
    /// One that waits only for the last head's turn to end then claims, and spins through that hold.
    /// Otherwise it would sleep again, and the lock would stand idle while it is woken for its turn.
    fn is_nearly_due(&self, micros: u32) -> bool {
        // Beyond the horizon, a head that is due and has not claimed loses its place.
        self.patience <= HORIZON_MICROS
            && matches!(self.hold, Hold::Short(hold) if micros <= 3 * hold)
    }

    /// Takes note of the hold's length, and claims for a head that is due. It may be without a core,
    /// and the thread that keeps barging ahead of it may be on that very core.
    fn reviewed(&self, state: State) -> State {
        let state = match self.hold {
            Hold::Short(_) => state.paced(Pace::Brisk),
            Hold::Long => state.paced(Pace::Slow),
            Hold::Unknown if state.any(WAITERS) => state,
            Hold::Unknown => state.cooled(),
        };
        if !state.any(HEAD) || state.any(HEAD_CLAIMS) || !self.is_due(state) {
            state
        } else if self.patience <= HORIZON_MICROS {
            state.with(HEAD_CLAIMS)
        } else if state.has(Queue::Head) || self.is_fair {
            state
        } else {
            // The word cannot time so long a patience, and must not count on an absent head.
            state.headless()
        }
    }

    fn queue_to_wake(&self, state: State) -> Option<Queue> {
        let head = match state.any(HEAD) {
            _ if state.has(Queue::Head) => Some(Queue::Head),
            true => None,
            false => state.has(Queue::Back).then_some(Queue::Back),
        };
        let front = state.has(Queue::Front).then_some(Queue::Front);
        let is_next = || state.any(HEAD_IS_NEXT) && (self.is_fair || self.is_due(state));
        let is_heads_turn = match state.any(HEAD) {
            // With a patience beyond the horizon, only the head itself can claim, once it is awake.
            true => self.is_fair || self.goes_first(state) || state.has(Queue::Head) && is_next(),
            false => is_next(),
        };
        match is_heads_turn {
            true if state.any(HEAD) => head,
            true => head.or(front),
            false => front.or(head),
        }
    }

    /// Whether the head has claimed, and no light user is to go before it.
    fn goes_first(&self, state: State) -> bool {
        state.any(HEAD_CLAIMS)
            && (state.any(HEAD_IS_NEXT) || !state.any(LIGHT_CLAIMS | Queue::Front as u32))
    }

    /// Enters a sleeper that is being woken from `queue` as one that is awake.
    fn calling(&self, state: State, queue: Queue, sleeper: Sleeper) -> (State, Call) {
        let is_owed = self.is_fair || !state.any(HEAD) && self.is_due(state);
        let head = match sleeper {
            Sleeper::Light if !self.is_fair => return (state.with(LIGHT_CLAIMS), Call::Try),
            Sleeper::Notified if !is_owed => return (state.with(HEAD_IS_NEXT), Call::Try),
            Sleeper::Light | Sleeper::Notified => {
                state.appointing().with(HEAD_CLAIMS | HEAD_IS_NEXT)
            }
            Sleeper::Since(_) if queue == Queue::Head && state.any(HEAD_CLAIMS) => {
                state.appointing().with(HEAD_CLAIMS)
            }
            Sleeper::Since(arrived) => {
                let left = self.patience.saturating_sub(self.now.micros_since(arrived));
                match left.max(state.micros_until_due(self.now)) {
                    0 => state.appointing().with(HEAD_CLAIMS),
                    // It was woken only to look at the clock, and that has been its turn.
                    left if queue == Queue::Head && self.patience > HORIZON_MICROS => {
                        (state.appointing().without(HEAD_IS_NEXT)).due_in(left, self.now)
                    }
                    left if self.is_nearly_due(left) => state.appointing().due_in(0, self.now),
                    left => state.appointing().due_in(left, self.now),
                }
            }
        };
        (head, Call::Lead(head.term()))
    }

    fn released(&self, state: State) -> State {
        let is_head_awake = state.any(HEAD) && !state.has(Queue::Head);
        let is_only_claim = state.0 & (HEAD_CLAIMS | LIGHT_CLAIMS) == HEAD_CLAIMS;
        let whom = match is_head_awake {
            true if self.is_fair => KEPT,
            true if is_only_claim || self.goes_first(state) => FOR_HEAD,
            _ if state.any(LIGHT_CLAIMS) => FOR_LIGHT,
            _ => return freed(state),
        };
        state.kept(whom, self.now).with(EXACT)
    }
}

#[cfg(all(test, not(lock_models)))]
mod tests {
    use super::*;
    use std::vec::Vec;

    #[test]
    fn a_head_that_is_woken_a_few_holds_early_is_due_and_keeps_its_place_but_not_yet_the_lock() {
        let pairs = |all: [u32; 4]| all.into_iter().flat_map(move |it| [(it, 1000), (it, 2000)]);
        for (hold, patience) in pairs([0, 50, 100, 119]) {
            let releaser = Releaser {
                patience,
                is_fair: false,
                now: Stamp(2048),
                hold: Hold::Short(hold),
            };
            for left in [128, 256, 384, 1024] {
                for queue in [Queue::Head, Queue::Back] {
                    let state = State(HELD | EXACT).due_in(left, releaser.now);
                    let (state, _) = releaser.calling(state, queue, Sleeper::Since(Stamp(0)));
                    let is_due = left <= 3 * hold && patience <= HORIZON_MICROS;
                    assert_eq!(releaser.is_due(state), is_due, "{left} {hold} {patience}");
                    assert!(!releaser.released(state).any(HELD));
                    assert!(releaser.reviewed(state).any(HEAD));
                }
            }
        }
    }

    /// Holds are long, the front queue never empties, and a head that has not claimed loses to a barger.
    #[test]
    fn the_head_and_the_front_queue_are_both_woken_whatever_the_patience() {
        for patience in [0, 1000, 2000, 300_000, u32::MAX] {
            let asleep = HELD | EXACT | HEAD | Queue::Head as u32 | Queue::Front as u32;
            let (mut state, mut woken) = (State(asleep), Vec::new());
            for release in 1..=20 {
                let releaser = Releaser {
                    patience,
                    is_fair: false,
                    now: Stamp(release * 2000),
                    hold: Hold::Long,
                };
                state = releaser.reviewed(state);
                let queue = releaser.queue_to_wake(state).unwrap();
                let sleeper = match queue {
                    Queue::Front => Sleeper::Light,
                    _ => Sleeper::Since(Stamp(0)),
                };
                state = releaser
                    .calling(state.without(queue as u32), queue, sleeper)
                    .0;
                state = releaser.released(state);
                if state.0 & KEPT == FOR_HEAD {
                    state = state.headless().due_in(0, releaser.now);
                }
                state = state.without(KEPT).with(asleep);
                woken.push(queue);
            }
            assert!(
                woken.windows(2).all(|pair| pair[0] != pair[1]),
                "{patience}"
            );
        }
    }
}
