//! Waiting at the gate.

use super::open::Claim;
use super::state::{CLOSED, CLOSER_ASLEEP, READERS_ASLEEP, READERS_CLAIM, State, Turn};
use super::{PATIENCE_MICROS, RawRwLock};
use crate::api::interface::Limit;
use core::sync::atomic::Ordering::{Acquire, Relaxed};
use lock_support::internal::bounded::{LAPSE, note_long_hold};
use lock_support::internal::{
    Heard, MODEL, Spinner, Stamp, Stop, Usage, back_off, has_passed, retry,
};
use std::time::Instant;

/// What a reader may do as it enters.
#[derive(Clone, Copy)]
struct Rights {
    /// Pass a closer, for as long as that has another reader to wait for.
    passes: bool,
    /// Take up the turn, which is for the eldest sleeper or else for those who claimed it awake.
    takes_turn: bool,
    /// What the turn then becomes.
    leaves: Turn,
}

impl RawRwLock {
    /// Reads, or returns `false` at the limit.
    #[cold]
    #[inline(never)]
    pub(super) fn read_slowly(&self, is_recursive: bool, limit: Limit) -> bool {
        let rights = Rights {
            passes: is_recursive,
            takes_turn: false,
            leaves: Turn::None,
        };
        self.enter(rights)
            || matches!(limit, Limit::Until(deadline)
                if !has_passed(deadline)
                    && (retry(|| self.enter(rights)) || self.wait_at_gate(rights, deadline)))
    }

    fn enter(&self, rights: Rights) -> bool {
        let takes_turn = |state: State| rights.takes_turn && state.turn() >= Turn::Owed;
        // Acquire pairs with the end of the last write.
        let before = self.update(Acquire, |state| {
            let turn = if takes_turn(state) {
                rights.leaves
            } else {
                state.turn()
            };
            (!state.any(CLOSED) || rights.passes && state.may_have_readers())
                .then(|| state.with_turn(turn).plus_readers(1))
        });
        if before.is_some_and(|state| takes_turn(state) && state.any(CLOSER_ASLEEP)) {
            self.closer().wake(false);
        }
        before.is_some()
    }

    /// Raises `bits` if the gate is shut to the caller, and returns whether it is.
    fn ask(&self, bits: u64, rights: Rights) -> bool {
        let is_shut =
            |state: State| state.any(CLOSED) && !(rights.passes && state.may_have_readers());
        let raise = |state: State| is_shut(state).then(|| state.with(bits));
        self.update(Relaxed, raise).is_some()
    }

    fn wait_at_gate(&self, mut rights: Rights, deadline: Option<Instant>) -> bool {
        let (arrived, is_recursive) = (Stamp::now(), rights.passes);
        let (is_light, mut now) = (Usage::arrive(arrived) == Usage::Light, arrived);
        let is_in = loop {
            let claims = is_light || now.micros_since(arrived) >= PATIENCE_MICROS;
            if self.spin_at_gate(claims, &mut rights, now, deadline) {
                break true;
            }
            rights.passes = is_recursive;
            let bits = READERS_ASLEEP | if claims { READERS_CLAIM } else { 0 };
            let emptied = || self.withdraw(READERS_ASLEEP | READERS_CLAIM);
            let join = || self.ask(bits, rights);
            // SAFETY: We borrow the lock, and the closures only change its word.
            let heard = unsafe { self.readers().sleep(arrived, None, deadline, join, emptied) };
            now = Stamp::now();
            // Writers are then held back for no longer than they have held us back.
            if MODEL || arrived.elapsed() >= LAPSE {
                rights.leaves = Turn::Taken;
            }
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
            let is_in = self.enter(rights);
            if is_in || heard == Heard::Deadline {
                break is_in;
            }
            // If the call was for an earlier write, our claim still stands, and we alone may be left.
            rights.takes_turn |= claims;
        };
        Usage::end_wait(now);
        is_in
    }

    fn spin_at_gate(
        &self,
        claims: bool,
        rights: &mut Rights,
        now: Stamp,
        deadline: Option<Instant>,
    ) -> bool {
        let state = self.state();
        if state.claim().is_slow() {
            return false;
        }
        // A turn that sleepers have asked for is theirs.
        if !claims || state.any(READERS_ASLEEP) {
            return back_off(!state.any(READERS_ASLEEP), deadline, || self.enter(*rights));
        }
        rights.takes_turn = true;
        let spun = Spinner::new(now, deadline).until(|| {
            if !self.state().any(READERS_CLAIM) {
                self.ask(READERS_CLAIM, *rights);
            }
            self.enter(*rights)
        });
        if spun == Err(Stop::LongHold) {
            note_long_hold(&Claim::of(self));
        }
        spun.is_ok()
    }
}
