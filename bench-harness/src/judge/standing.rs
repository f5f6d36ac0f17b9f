//! Whether two sets of rounds differ, agree, or are too noisy to say.
//!
//! This is Yuen's test on the logarithms: a t-test that first trims a fifth of
//! the rounds from each end, so that one interrupted round decides nothing.

use serde::{Deserialize, Serialize};

use super::stats::Estimate;

/// Fewer rounds say nothing about noise.
pub(crate) const MIN_ROUNDS: usize = 3;
/// Code alignment alone can move a tight loop by this factor, and does so alike
/// in every round.
const ALIGNMENT: f64 = 1.05;
/// No tie spans more than this factor, between the medians or in the standard
/// error of their ratio.
const CLOSE: f64 = 1.25;

/// How one quantity compares with another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Standing {
    /// It is higher, by more than 5% and with 99% confidence, or by far in every round.
    Higher,
    /// It is lower, likewise.
    Lower,
    /// The two are close, and steady enough for that to mean something.
    Tie,
    /// The rounds are too few or too noisy to tell.
    Unclear,
}

impl Standing {
    /// Compares `this` with `that`.
    pub fn of(this: &Estimate, that: &Estimate) -> Self {
        let (Some(a), Some(b)) = (Trimmed::new(this), Trimmed::new(that)) else {
            return Self::Unclear;
        };
        let gap = log(this.median) - log(that.median);
        let error = (a.variance_of_mean + b.variance_of_mean).sqrt();
        let significant =
            (a.mean - b.mean) * gap.signum() > critical_t(a.kept + b.kept - 2) * error;
        match (significant || apart(this, that) || apart(that, this)) && gap.abs() > ALIGNMENT.ln()
        {
            true if gap > 0.0 => Self::Higher,
            true => Self::Lower,
            false if gap.abs().max(error) <= CLOSE.ln() => Self::Tie,
            false => Self::Unclear,
        }
    }
}

/// Whether every round of `high` is well above any of `low`, which settles the
/// matter however widely they scatter.
fn apart(high: &Estimate, low: &Estimate) -> bool {
    // Chance alone sorts five and five rounds like that under once in a hundred.
    let plenty = high.rounds.len().min(low.rounds.len()) >= 5;
    high.range().0 > low.range().1 * if plenty { CLOSE } else { 2.0 }
}

struct Trimmed {
    kept: usize,
    mean: f64,
    variance_of_mean: f64,
}

impl Trimmed {
    fn new(estimate: &Estimate) -> Option<Self> {
        let mut logs: Vec<f64> = estimate.rounds.iter().copied().map(log).collect();
        if logs.len() < MIN_ROUNDS {
            return None;
        }
        logs.sort_by(f64::total_cmp);
        let cut = logs.len() / 5;
        let middle = &logs[cut..logs.len() - cut];
        let kept = middle.len();

        let winsorised = || {
            logs.iter()
                .map(|log| log.clamp(middle[0], middle[kept - 1]))
        };
        let centre = winsorised().sum::<f64>() / logs.len() as f64;
        let squares: f64 = winsorised().map(|log| (log - centre).powi(2)).sum();
        Some(Self {
            kept,
            mean: middle.iter().sum::<f64>() / kept as f64,
            variance_of_mean: squares / (kept * (kept - 1)) as f64,
        })
    }
}

/// Rates and times below one count as one.
fn log(value: f64) -> f64 {
    value.max(1.0).ln()
}

/// Student's t for 99% on both sides, to within 1% from 4 degrees of freedom up.
fn critical_t(freedom: usize) -> f64 {
    2.576 + 4.86 / (freedom as f64 - 1.6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_match_the_tables() {
        for (freedom, t) in [(4, 4.604), (6, 3.707), (12, 3.055), (120, 2.617)] {
            assert!((critical_t(freedom) / t - 1.0).abs() < 0.01, "{freedom}");
        }
    }
}
