//! Waiting at the gate.

use super::state::{CLOSED, CLOSER_ASLEEP, NOTED, READERS_ASLEEP, READERS_CLAIM, State, TURN};
use super::{PATIENCE_MICROS, RawRwLock, pass};
use crate::api::interface::Limit;
use core::sync::atomic::Ordering::{Acquire, Relaxed};
use lock_support::internal::{BackOff, Heard, MODEL, Stamp, Usage, has_passed, retry, yield_now};
use std::time::Instant;

/// Several time slices, which a heavy reader may have spent waiting for a core.
const HEAD_START_MICROS: u32 = 20_000;

/// These last as long as parking_lot spins before it yields. With five, over one metrics scrape in a
/// hundred waited for time slices. With none, two threads that hammer one lock ran twice as fast, but a
/// sharded cache lost a sixth.
const QUICK_TRIES: u32 = 4;

/// What a reader may do at a closed gate.
#[derive(Clone, Copy)]
struct Rights {
    /// Pass the closer, for as long as that has something else to wait for.
    passes: bool,
    /// Take up the turn, which is for the eldest sleeper, or for one that has claimed it and is back.
    takes_turn: bool,
    /// Have the end of its read noted, since that may bring a pass or be timed.
    is_noted: bool,
}

impl Rights {
    fn admit_to(self, state: State) -> bool {
        !state.any(CLOSED)
            || self.passes && !state.is_written()
            || self.takes_turn && state.any(TURN)
    }
}

impl RawRwLock {
    /// Reads, or returns `false` at the limit.
    #[cold]
    #[inline(never)]
    pub(super) fn read_slowly(&self, is_recursive: bool, limit: Limit) -> bool {
        let has_pass = pass::is_valid(self.address());
        let rights = Rights {
            passes: is_recursive || has_pass,
            takes_turn: false,
            is_noted: false,
        };
        if let Some(before) = self.enter(rights) {
            if has_pass && before.any(CLOSED | NOTED) {
                pass::punch(self.address(), before.any(CLOSED));
            }
            return true;
        }
        let rights = Rights {
            passes: is_recursive,
            ..rights
        };
        matches!(limit, Limit::Until(deadline) if !has_passed(deadline)
            && (retry(QUICK_TRIES, || self.enter_anew(rights)) || self.wait_at_gate(rights, deadline)))
    }

    /// Returns the state that the caller has entered.
    fn enter(&self, rights: Rights) -> Option<State> {
        let taken = if rights.takes_turn { TURN } else { 0 };
        let enter = |state: State| {
            let noted = if rights.is_noted || state.any(CLOSED) {
                NOTED
            } else {
                0
            };
            let entered = state.tidied().without(taken).with(noted).plus_readers(1);
            rights.admit_to(state).then_some(entered)
        };
        // Acquire pairs with the end of the last write.
        self.update(Acquire, enter)
    }

    /// [`enter`](Self::enter), for a thread that has been turned away.
    fn enter_anew(&self, rights: Rights) -> bool {
        let Some(before) = self.enter(rights) else {
            return false;
        };
        if before.any(CLOSED) {
            pass::issue(self.address());
        }
        // The closer waits for a promise much longer than for a read.
        if rights.takes_turn && before.any(TURN) && before.any(CLOSER_ASLEEP) {
            self.closer().wake(false);
        }
        true
    }

    fn wait_at_gate(&self, mut rights: Rights, deadline: Option<Instant>) -> bool {
        rights.is_noted = true;
        let (arrived, is_recursive) = (Stamp::now(), rights.passes);
        let (is_light, mut now) = (Usage::arrive(arrived) == Usage::Light, arrived);
        // The turn is for a light reader before a heavy one.
        let rank = arrived.minus(if is_light { HEAD_START_MICROS } else { 0 });
        let is_in = loop {
            let claims = is_light || now.micros_since(arrived) >= PATIENCE_MICROS;
            if self.spin_at_gate(claims, rights, deadline) {
                break true;
            }
            let bits = READERS_ASLEEP | if claims { READERS_CLAIM } else { 0 };
            let emptied = || self.withdraw(READERS_ASLEEP | READERS_CLAIM);
            let ask = |state| (!rights.admit_to(state)).then(|| state.with(bits));
            let join = || self.update(Relaxed, ask).is_some();
            // SAFETY: We borrow the lock, and the closures only change its word.
            let heard = unsafe { self.readers().sleep(rank, None, deadline, join, emptied) };
            now = Stamp::now();
            match heard {
                Heard::Call {
                    is_eldest,
                    is_urgent,
                } => {
                    rights.takes_turn = is_eldest;
                    rights.passes |= is_urgent;
                }
                Heard::Deadline => rights.takes_turn = true,
                Heard::Nothing | Heard::Timer => {}
            }
            let is_in = self.enter_anew(rights)
                || matches!(heard, Heard::Call { .. }) && self.await_opening(rights, deadline);
            if is_in || heard == Heard::Deadline {
                break is_in;
            }
            // If the call was for an earlier write, our claim still stands, and we alone may be left.
            rights.takes_turn |= claims;
            rights.passes = is_recursive;
        };
        Usage::end_wait(now);
        if is_in {
            // Or else a long read would pass for a pause, and its thread for a light one.
            Usage::time_hold(self.address());
        }
        is_in
    }

    /// The writer may call before it opens the gate, and need this core to do so. But a yield can cost a
    /// time slice, which the reader that the turn is for should not risk. Where holds are long, a gate
    /// that is still closed after one yield is the next writer's.
    fn await_opening(&self, rights: Rights, deadline: Option<Instant>) -> bool {
        let is_slow = self.state().claim().is_slow();
        // An early call lets its readers pass. Any other came after the opening.
        if is_slow && !rights.passes {
            return false;
        }
        if rights.takes_turn || !is_slow {
            return BackOff::new(deadline).until(!rights.takes_turn, || self.enter_anew(rights));
        }
        if !MODEL && !has_passed(deadline) {
            yield_now();
        }
        self.enter_anew(rights)
    }

    /// It is short, unless a yield runs another thread. A reader that spins for long has used up its
    /// credit with the scheduler, and if it then sleeps after all, it waits a time slice for a core.
    fn spin_at_gate(&self, claims: bool, rights: Rights, deadline: Option<Instant>) -> bool {
        let is_slow = self.state().claim().is_slow();
        !is_slow && BackOff::new(deadline).until(!claims, || self.enter_anew(rights))
    }
}
