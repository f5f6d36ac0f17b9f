//! One lock's throughput in two runs, with the machine's own changes taken out.
//!
//! Each round is divided by the control's round beside it, which cancels a faster
//! or slower machine. It does not cancel near and far cores, so only rounds from one
//! state are compared.

use super::figures::Figures;
use super::report::Case;
use super::standing::MIN_ROUNDS;
use super::states::State;
use super::stats::{Estimate, ratio};

/// Where no readings show the state, a control that moves by this factor under
/// contention is taken to show another.
const OTHER_STATE: f64 = 1.5;
/// Ratios are scaled up, since a comparison counts anything below one as one.
const SCALE: f64 = 1e9;

/// A lock in one run.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub(super) case: &'a Case,
    pub(super) own: &'a Figures,
    pub(super) control: Option<&'a Figures>,
}

impl Side<'_> {
    fn rounds(&self, state: Option<State>) -> Option<Estimate> {
        let round = |(round, &rate): (usize, &f64)| {
            let held = |figures| state.is_none_or(|state| state.held(figures, round));
            match self.control {
                _ if !held(self.own) || !self.control.is_none_or(held) => None,
                Some(control) => ratio(SCALE * rate, *control.throughput.rounds.get(round)?),
                None => Some(rate),
            }
        };
        let rounds = self.own.throughput.rounds.iter().enumerate();
        Estimate::new(rounds.filter_map(round).collect())
    }
}

/// The rounds of the old run and the new that can be compared. `None` if the two
/// had no state in common.
pub(super) fn comparable(sides: [Side<'_>; 2]) -> Option<[Estimate; 2]> {
    let in_state = |state| Some([sides[0].rounds(state)?, sides[1].rounds(state)?]);
    let [old_states, new_states] = sides.map(|side| State::all_in(side.case));
    if old_states.is_empty() || new_states.is_empty() {
        let [old, new] = sides.map(|side| side.control.map_or(1.0, |c| c.throughput.median));
        let moved = old.max(new) > OTHER_STATE * old.min(new) && sides[0].case.threads > 1;
        return in_state(None).filter(|_| !moved);
    }
    let fewest = |[old, new]: &[Estimate; 2]| old.rounds.len().min(new.rounds.len());
    let needed = MIN_ROUNDS
        .min(sides[0].case.rounds)
        .min(sides[1].case.rounds);
    let candidates = old_states
        .into_iter()
        .filter_map(|state| in_state(Some(state)));
    candidates
        .max_by_key(fewest)
        .filter(|both| fewest(both) >= needed)
}
