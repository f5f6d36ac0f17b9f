//! Times a lane's head on its behalf, in one byte.
//!
//! A head can claim the lock only while it runs, and the scheduler may leave it behind a barging
//! thread for a whole time slice. So a release claims for any head that has led for too long.
//! The barging thread then has to wait, which frees its core.
//!
//! The accesses are `Relaxed` and may race. A wrapped or lost update makes it early or late.

use crate::sync::{AtomicU8, MODEL};
use crate::waiting::clock::Stamp;
use core::sync::atomic::Ordering::Relaxed;

/// The length is measured in this many ticks, which leaves a byte room for 64 lengths.
const TICKS: u8 = 4;

/// The tick at which the head began to lead.
pub(super) struct Tenure(AtomicU8);

fn tick(time: Stamp, length_micros: u32) -> u8 {
    (time.0 / (length_micros / u32::from(TICKS)).max(1)) as u8
}

impl Tenure {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    /// Starts timing a head that `arrived` then. Up to half of the length may have gone by already.
    pub(super) fn start(&self, arrived: Stamp, length_micros: u32) {
        if !MODEL {
            let now = Stamp::now();
            let gone = now.micros_since(arrived).min(length_micros / 2);
            self.0.store(
                tick(Stamp(now.0.wrapping_sub(gone)), length_micros),
                Relaxed,
            );
        }
    }

    pub(super) fn is_over(&self, now: Stamp, length_micros: u32) -> bool {
        match MODEL {
            true => length_micros == 0,
            false => tick(now, length_micros).wrapping_sub(self.0.load(Relaxed)) >= TICKS,
        }
    }
}
