//! Computation of a chosen length that reads no clock and touches no memory.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// A number of steps of a calibrated arithmetic chain.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Work {
    steps: u64,
}

impl Work {
    pub(crate) fn lasting(duration: Duration) -> Self {
        static STEPS_PER_SECOND: LazyLock<f64> = LazyLock::new(calibrate);

        let steps = (duration.as_secs_f64() * *STEPS_PER_SECOND).round() as u64;
        Self { steps }
    }

    #[inline]
    pub(crate) fn is_none(self) -> bool {
        self.steps == 0
    }

    /// Does the work. Each call must be given the same `state`, or the CPU
    /// overlaps one piece of work with the next.
    #[inline(always)]
    pub(crate) fn run(self, state: &mut u64) {
        if !self.is_none() {
            *state = churn(self.steps, *state);
        }
    }
}

/// Never inlined, so that every lock is measured around the machine code that
/// was calibrated.
#[inline(never)]
fn churn(steps: u64, mut state: u64) -> u64 {
    for _ in 0..steps {
        // Mixing a shift with a multiplication leaves no closed form.
        state = (state ^ (state >> 29)).wrapping_mul(0x2545_f491_4f6c_dd1d);
    }
    // A side effect, which keeps the call between the lock and the unlock.
    black_box(());
    state
}

fn calibrate() -> f64 {
    const STEPS: u64 = 100_000;
    const ATTEMPTS: usize = 50;

    // Interruptions only ever add time, so the fastest attempt is the truest.
    let mut fastest = Duration::MAX;
    for _ in 0..ATTEMPTS {
        let start = Instant::now();
        black_box(churn(black_box(STEPS), black_box(1)));
        fastest = fastest.min(start.elapsed());
    }
    STEPS as f64 / fastest.max(Duration::from_nanos(1)).as_secs_f64()
}
