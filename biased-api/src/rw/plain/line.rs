//! The waiters of one side, counted by round.
//!
//! Waiters join the current round. *Admitting* it begins their *turn* and a new round. The turn ends
//! when the last of them leaves the line, or *lapses* when they stop coming.
//!
//! A line decides only who goes next, so every access is `Relaxed`. Round numbers wrap, and a waiter
//! that is away for 16 rounds may be taken for another. That costs one of them its place and no more.

use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::AtomicU32;

/// The number of a round, which is all that a waiter knows of its place.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Round(pub(super) u32);

pub(super) const ROUNDS: u32 = 16;

const COUNT_BITS: u32 = 13;
/// The size of the current round.
const WAITING: u32 = (1 << COUNT_BITS) - 1;
/// How many of the previous round have yet to take their turn.
const ADMITTED: u32 = WAITING << COUNT_BITS;
/// One of the current round is out of patience.
const CALLED: u32 = 1 << (2 * COUNT_BITS);
/// The turn was promised by a fair unlock or a downgrade.
const PROMISED: u32 = CALLED << 1;
/// The top bits number the current round.
const ROUND: u32 = PROMISED << 1;
const _: () = assert!(u32::MAX / ROUND + 1 == ROUNDS);

/// A line at one moment.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Tally(u32);

impl Tally {
    pub(super) fn round(self) -> Round {
        Round(self.0 / ROUND)
    }

    pub(super) fn previous_round(self) -> Round {
        Round(self.0.wrapping_sub(ROUND) / ROUND)
    }

    pub(super) fn waiting(self) -> u32 {
        self.0 & WAITING
    }

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0 & (WAITING | ADMITTED) == 0
    }

    #[inline]
    pub(super) fn has_turn(self) -> bool {
        self.0 & ADMITTED != 0
    }

    /// Whether either line has a turn or has called for one.
    #[inline(always)]
    pub(super) fn either_is_due(self, other: Self) -> bool {
        (self.0 | other.0) & (CALLED | ADMITTED) != 0
    }

    pub(super) fn is_promised(self) -> bool {
        self.0 & PROMISED != 0
    }

    pub(super) fn admits(self, round: Round) -> bool {
        self.has_turn() && round == self.previous_round()
    }

    /// Whether a waiter of `round` still has its place.
    pub(super) fn counts(self, round: Round) -> bool {
        round == self.round() || self.admits(round)
    }

    /// Whether both show the same turn, with nobody having taken it in between.
    pub(super) fn is_no_further_than(self, earlier: Self) -> bool {
        (self.0 ^ earlier.0) & !(WAITING | CALLED) == 0
    }
}

pub(super) struct Line(AtomicU32);

impl Line {
    pub(super) const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    #[inline(always)]
    pub(super) fn tally(&self) -> Tally {
        Tally(self.0.load(Relaxed))
    }

    /// Applies `change`, and returns the tally after it, or the one that it declined.
    fn update(&self, change: impl Fn(Tally) -> Option<u32>) -> Result<Tally, Tally> {
        let old = self
            .0
            .try_update(Relaxed, Relaxed, |old| change(Tally(old)))
            .map_err(Tally)?;
        Ok(Tally(change(Tally(old)).unwrap_or(old)))
    }

    /// Joins the current round, unless it is full.
    pub(super) fn join(&self) -> Option<Round> {
        let joined = self.update(|it| (it.waiting() < WAITING).then(|| it.0 + 1));
        joined.ok().map(Tally::round)
    }

    /// Asks for `round` to be admitted, if it is still the current one.
    pub(super) fn call(&self, round: Round) {
        let _ = self.update(|it| {
            (it.round() == round && it.0 & CALLED == 0)
                .then(|| it.0 + CALLED + u32::from(it.waiting() == 0))
        });
    }

    /// Gives up a place in `round`, and returns whether that ended its turn.
    pub(super) fn leave(&self, round: Round) -> bool {
        let left = self.update(|it| match it.waiting() {
            _ if it.admits(round) => Some(it.0 - (1 << COUNT_BITS)),
            _ if it.round() != round => None,
            0 => None,
            1 => Some((it.0 - 1) & !CALLED),
            _ => Some(it.0 - 1),
        });
        left.is_ok_and(|after| after.round() != round && !after.has_turn())
    }

    /// Begins a turn if one is called for or `promised`, and none is under way. Only the thread
    /// with the claim calls it, so rounds stand still for that thread.
    pub(super) fn admit(&self, promised: bool) -> Tally {
        let promise = if promised { PROMISED } else { 0 };
        let (Ok(tally) | Err(tally)) = self.update(|it| {
            if it.has_turn() {
                return (promised && !it.is_promised()).then_some(it.0 | PROMISED);
            }
            let next_round = (it.0 & !(ROUND - 1)).wrapping_add(ROUND);
            (it.waiting() != 0 && (promised || it.0 & CALLED != 0))
                .then_some(next_round | promise | it.waiting() << COUNT_BITS)
        });
        tally
    }

    /// Ends the turn that `seen` shows unless it has moved on since, and returns whether it did.
    pub(super) fn lapse(&self, seen: Tally) -> bool {
        self.update(|it| it.is_no_further_than(seen).then_some(it.0 & !ADMITTED))
            .is_ok()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_turn_is_for_those_who_were_waiting() {
        let line = Line::new();
        for _ in 0..3 * ROUNDS {
            let [first, second] = [(); 2].map(|()| line.join().unwrap());
            assert!(!line.admit(false).has_turn());
            line.call(second);
            assert!(line.admit(false).admits(first));
            let late = line.join().unwrap();
            assert!(!line.admit(true).admits(late));
            assert_eq!(
                [late, first, second].map(|it| line.leave(it)),
                [false, false, true]
            );
            assert!(line.tally().is_empty());
        }
    }

    #[test]
    fn a_turn_lapses_only_if_nobody_took_it_meanwhile() {
        let line = Line::new();
        let [first, second] = [(); 2].map(|()| line.join().unwrap());
        let seen = line.admit(true);
        line.leave(first);
        assert!(!line.lapse(seen) && line.lapse(line.tally()));
        assert!(!line.tally().counts(second) && !line.leave(second));
        assert!(line.tally().is_empty());
    }

    #[test]
    fn a_full_round_refuses_more() {
        let line = Line::new();
        assert_eq!(std::iter::from_fn(|| line.join()).count(), WAITING as usize);
        assert!(!line.tally().has_turn() && line.admit(true).has_turn());
        assert!(line.join().is_some());
    }
}
