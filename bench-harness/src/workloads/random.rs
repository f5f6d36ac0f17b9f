//! Random choices that cost a few instructions each.

/// A thread's generator. The seed is the thread's number, so every lock meets
/// the same sequence.
pub(super) struct Dice(fastrand::Rng);

impl Dice {
    pub(super) fn new(thread: usize) -> Self {
        Self(fastrand::Rng::with_seed(thread as u64))
    }

    /// Four independent rolls.
    #[inline]
    pub(super) fn roll(&mut self) -> [Roll; 4] {
        let bits = self.0.u64(..);
        [0, 16, 32, 48].map(|shift| Roll((bits >> shift) as u16))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Roll(u16);

impl Roll {
    /// A number below `bound`, which must be well below 2¹⁶ to be uniform.
    #[inline]
    pub(super) fn below(self, bound: usize) -> usize {
        (usize::from(self.0) * bound) >> u16::BITS
    }
}

/// How many accesses pass before an event that each has the same chance of.
///
/// Drawing these gaps gives the same sequence as tossing a coin at each access,
/// and costs nothing between events. The table holds evenly spaced quantiles of
/// the geometric distribution.
pub(super) struct Gaps([u64; Self::QUANTILES]);

impl Gaps {
    /// Enough to keep the rate of events within 0.2% of the stated one.
    const QUANTILES: usize = 512;

    /// An event that never happens gets gaps that no run gets through.
    pub(super) fn new(percent: f64) -> Self {
        let log_miss = (1.0 - percent / 100.0).ln().abs();
        Self(std::array::from_fn(|index| {
            let quantile = (index as f64 + 0.5) / Self::QUANTILES as f64;
            (-quantile.ln() / log_miss) as u64
        }))
    }

    #[inline]
    pub(super) fn draw(&self, roll: Roll) -> u64 {
        self.0[roll.below(Self::QUANTILES)]
    }
}
