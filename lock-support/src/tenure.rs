//! Times the head of a bounded lock's queue, in two bytes and cheaply enough to consult on every
//! release.
//!
//! It only decides when barging stops, so its accesses are `Relaxed` and may race. A wrapped or
//! lost update makes it a little early or late.

use crate::sync::{AtomicU8, MODEL, now};
use core::sync::atomic::Ordering::Relaxed;
use std::{sync::LazyLock, time::Instant};

/// The length is measured in this many ticks, which leaves a byte room for 64 lengths.
const TICKS: u8 = 4;

pub(crate) struct Tenure {
    started: AtomicU8,
    looks: AtomicU8,
}

fn tick(length_micros: u32) -> u8 {
    static EPOCH: LazyLock<Instant> = LazyLock::new(now);
    let tick_micros = u64::from(length_micros / u32::from(TICKS)).max(1);
    ((now() - *EPOCH).as_micros() as u64 / tick_micros) as u8
}

impl Tenure {
    pub(crate) const fn new() -> Self {
        Self {
            started: AtomicU8::new(0),
            looks: AtomicU8::new(0),
        }
    }

    pub(crate) fn start(&self, length_micros: u32) {
        if !MODEL {
            self.started.store(tick(length_micros), Relaxed);
            self.looks.store(0, Relaxed);
        }
    }

    /// Whether this release should read the clock: the first few do, which catches long holds.
    #[inline]
    pub(crate) fn look(&self) -> bool {
        MODEL || {
            let looks = self.looks.load(Relaxed).wrapping_add(1);
            self.looks.store(looks, Relaxed);
            looks & looks.wrapping_sub(1) == 0
        }
    }

    pub(crate) fn is_over(&self, length_micros: u32) -> bool {
        match MODEL {
            true => length_micros == 0,
            false => tick(length_micros).wrapping_sub(self.started.load(Relaxed)) >= TICKS,
        }
    }
}
