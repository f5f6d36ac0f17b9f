//! Whether the CPUs were near each other or far apart, round by round.

use super::figures::Figures;
use super::report::Case;

/// Within a state, times to move a line scatter by up to this factor around their
/// median. Near and far cores are three or four times apart.
const ALIKE: f64 = 2.0;

/// A state of the machine, by its usual time to move a line, in nanoseconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct State(pub(crate) f64);

impl State {
    /// The states that `case` ran in, the commonest first. Empty if unknown.
    pub(crate) fn all_in(case: &Case) -> Vec<Self> {
        let rounds = case.measured().flat_map(|(_, figures)| &figures.line_ns);
        let mut times: Vec<f64> = rounds.flatten().flatten().copied().collect();
        times.retain(|&time| time > 0.0);
        times.sort_by(f64::total_cmp);
        let mut states = Vec::new();
        while let Some(&middle) = times.get(times.len() / 2) {
            times.retain(|&time| !Self(middle).covers(time));
            states.push(Self(middle));
        }
        states
    }

    pub(crate) fn covers(self, time: f64) -> bool {
        time <= self.0 * ALIKE && self.0 <= time * ALIKE
    }

    /// Whether throughput round number `round` began and ended in this state, as far
    /// as its readings show.
    pub(crate) fn held(self, figures: &Figures, round: usize) -> bool {
        let readings = figures.line_ns.get(round).into_iter().flatten().flatten();
        let mut readings = readings.peekable();
        readings.peek().is_some() && readings.all(|&time| self.covers(time))
    }

    /// The throughput of the rounds that ran wholly in this state.
    pub(crate) fn rates(self, figures: &Figures) -> Vec<f64> {
        let rounds = figures.throughput.rounds.iter().enumerate();
        let held = rounds.filter(|&(round, _)| self.held(figures, round));
        held.map(|(_, &rate)| rate).collect()
    }
}
