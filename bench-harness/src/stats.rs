//! Summaries of repeated measurements.

use serde::Serialize;

/// One quantity over several rounds.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The median of the rounds.
    pub median: f64,
    /// The lower quartile, interpolated.
    pub lower_quartile: f64,
    /// The upper quartile, interpolated.
    pub upper_quartile: f64,
    /// Each round's value, in the order measured.
    pub rounds: Vec<f64>,
}

impl Estimate {
    /// Summarises `rounds`. Returns `None` if there are none.
    pub fn new(rounds: Vec<f64>) -> Option<Self> {
        let mut sorted = rounds.clone();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len().checked_sub(1)?;
        let quantile = |q: f64| {
            let rank = q * last as f64;
            let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
            below + (above - below) * rank.fract()
        };
        Some(Self {
            median: quantile(0.5),
            lower_quartile: quantile(0.25),
            upper_quartile: quantile(0.75),
            rounds,
        })
    }

    /// Half the interquartile range, as a fraction of the median.
    pub fn spread(&self) -> f64 {
        ratio(self.range() / 2.0, self.median).unwrap_or(0.0)
    }

    /// Whether the medians differ by no more than the noise, which is taken as
    /// the mean of the two interquartile ranges, and at least 2%.
    pub fn ties_with(&self, other: &Self) -> bool {
        /// Code alignment alone moves a tight loop by this much, and does so
        /// alike in every round.
        const FLOOR: f64 = 0.02;

        let noise = self.range().midpoint(other.range());
        (self.median - other.median).abs() <= noise.max(FLOOR * self.median.max(other.median))
    }

    fn range(&self) -> f64 {
        self.upper_quartile - self.lower_quartile
    }
}

/// How evenly threads were served in one round.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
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
        let median = |figure: fn(&Self) -> f64| {
            Estimate::new(rounds.iter().map(figure).collect()).map(|estimate| estimate.median)
        };
        Some(Self {
            index: median(|round| round.index)?,
            least_over_most: median(|round| round.least_over_most)?,
        })
    }
}

pub(crate) fn ratio(numerator: f64, denominator: f64) -> Option<f64> {
    (denominator > 0.0).then(|| numerator / denominator)
}
