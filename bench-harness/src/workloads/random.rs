//! Random choices for an addition and a multiplication each.

/// A thread's generator. The seed is the thread's number, so every lock meets
/// the same sequence.
pub(super) struct Dice(fastrand::Rng);

impl Dice {
    pub(super) fn new(thread: usize) -> Self {
        Self(fastrand::Rng::with_seed(thread as u64))
    }

    /// Two independent rolls.
    #[inline]
    pub(super) fn roll(&mut self) -> (u32, u32) {
        let bits = self.0.u64(..);
        (bits as u32, (bits >> u32::BITS) as u32)
    }
}

/// A probability, as the number of rolls out of 2³² that hit.
#[derive(Clone, Copy)]
pub(super) struct Chance(u64);

impl Chance {
    pub(super) fn percent(percent: f64) -> Self {
        Self((percent / 100.0 * (1_u64 << u32::BITS) as f64) as u64)
    }

    #[inline]
    pub(super) fn hit(self, roll: u32) -> bool {
        u64::from(roll) < self.0
    }
}
