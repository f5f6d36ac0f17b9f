//! When a lock last made progress, for a lock with no room to keep a time.
//!
//! This is only advice: the accesses are `Relaxed`, and locks share entries by hash, which makes a
//! standstill look shorter.

use super::bell::Bell;
use super::clock::Stamp;
use crate::sync::{AtomicU32, MODEL};
use core::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

static LATEST: [AtomicU32; if MODEL { 1 } else { 1024 }] = [const { AtomicU32::new(0) }; _];

/// Says that the lock with `bell` has just made progress.
pub fn note_progress(bell: Bell) {
    if !MODEL {
        bell.entry(&LATEST).store(Stamp::now().0, Relaxed);
    }
}

/// The time since the last [`note_progress`].
pub fn standstill(bell: Bell) -> Duration {
    if MODEL {
        return Duration::ZERO;
    }
    let latest = Stamp(bell.entry(&LATEST).load(Relaxed));
    // Another core's clock may be a moment ahead.
    match Stamp::now().micros_since(latest) {
        micros if micros > u32::MAX - 1_000_000 => Duration::ZERO,
        micros => Duration::from_micros(micros.into()),
    }
}
