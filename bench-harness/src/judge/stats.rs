//! Summaries of repeated measurements.

use serde::{Deserialize, Serialize};

/// One quantity over several rounds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The median of the rounds.
    pub median: f64,
    /// The median distance of a round from that median. Unlike a standard
    /// deviation, it is not swayed by a round that was interrupted.
    pub deviation: f64,
    /// Each round's value, in the order measured.
    pub rounds: Vec<f64>,
}

impl Estimate {
    /// Summarises `rounds`. Returns `None` if there are none.
    pub fn new(rounds: Vec<f64>) -> Option<Self> {
        let middle = median(rounds.iter().copied())?;
        Some(Self {
            median: middle,
            deviation: median(rounds.iter().map(|round| (round - middle).abs()))?,
            rounds,
        })
    }

    /// The deviation as a fraction of the median.
    pub fn spread(&self) -> f64 {
        ratio(self.deviation, self.median).unwrap_or(0.0)
    }

    /// Whether the medians differ by no more than the noise: two standard
    /// errors of their difference, or 2% if that is more. Where the noise is
    /// large that says little; [`Standing`](crate::report::Standing) tells the two apart.
    pub fn ties_with(&self, other: &Self) -> bool {
        /// Code alignment alone can move a tight loop by this much, and does so
        /// alike in every round.
        const FLOOR: f64 = 0.02;

        let noise = 2.0 * self.standard_error().hypot(other.standard_error());
        (self.median - other.median).abs() <= noise.max(FLOOR * self.median.max(other.median))
    }

    /// The lowest and the highest round.
    pub(crate) fn range(&self) -> (f64, f64) {
        let widen = |(low, high): (f64, f64), &round: &f64| (low.min(round), high.max(round));
        self.rounds.iter().fold((self.median, self.median), widen)
    }

    /// Under normal noise σ is 1.4826 deviations, and the median of n rounds
    /// has a standard error of 1.2533 σ / √n.
    fn standard_error(&self) -> f64 {
        1.2533 * 1.4826 * self.deviation / (self.rounds.len() as f64).sqrt()
    }
}

/// How evenly threads were served in one round.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fairness {
    /// Jain's index: 1 when all threads are served alike, and 1/n when one of
    /// n threads takes everything.
    pub index: f64,
    /// The acquisitions of the least served thread over those of the most.
    pub least_over_most: f64,
}

impl Fairness {
    /// Rates the acquisitions of each thread. Both figures are 0 if no thread
    /// was served.
    pub fn new(per_thread: &[u64]) -> Self {
        let counts = || per_thread.iter().map(|&count| count as f64);
        let total: f64 = counts().sum();
        let squares: f64 = counts().map(|count| count * count).sum();
        let least = counts().fold(f64::INFINITY, f64::min);
        let most = counts().fold(0.0, f64::max);
        Self {
            index: ratio(total * total, per_thread.len() as f64 * squares).unwrap_or(0.0),
            least_over_most: ratio(least, most).unwrap_or(0.0),
        }
    }

    /// The median of each figure over `rounds`.
    pub(crate) fn median(rounds: &[Self]) -> Option<Self> {
        Some(Self {
            index: median(rounds.iter().map(|round| round.index))?,
            least_over_most: median(rounds.iter().map(|round| round.least_over_most))?,
        })
    }
}

pub(crate) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    let last = sorted.len().checked_sub(1)?;
    Some(sorted[last / 2].midpoint(sorted[last.div_ceil(2)]))
}

pub(crate) fn ratio(numerator: f64, denominator: f64) -> Option<f64> {
    (denominator > 0.0).then(|| numerator / denominator)
}
