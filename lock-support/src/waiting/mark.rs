//! A parking key that says, without a lock, whether anyone may be parked at it.
//!
//! A mark changes only under `parking_lot_core`'s lock for its own address, so it is `Relaxed`.

use crate::sync::{AtomicU16, unpark_filter};
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use parking_lot_core::{DEFAULT_UNPARK_TOKEN, FilterOp, ParkToken};

/// Says whose threads may be parked at its address, so that other locks can pass by.
pub(super) struct Mark(AtomicU16);

impl Mark {
    const NOBODY: u16 = 0;
    const SEVERAL: u16 = 1;
    /// From here up, a mark is the tag of the only lock that has threads there.
    pub(super) const FIRST_TAG: u16 = 2;

    pub(super) const fn new() -> Self {
        Self(AtomicU16::new(Self::NOBODY))
    }

    pub(super) fn key(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    #[inline]
    pub(super) fn is_set(&self) -> bool {
        self.0.load(Relaxed) != Self::NOBODY
    }

    pub(super) fn covers(&self, tag: u16) -> bool {
        [Self::SEVERAL, tag].contains(&self.0.load(Relaxed))
    }

    pub(super) fn add(&self, tag: u16) {
        match self.0.load(Relaxed) {
            Self::NOBODY => self.0.store(tag, Relaxed),
            found if found == Self::SEVERAL || found == tag => {}
            _ => self.0.store(Self::SEVERAL, Relaxed),
        }
    }

    pub(super) fn clear(&self) {
        self.0.store(Self::NOBODY, Relaxed);
    }

    #[cfg_attr(loom, track_caller)]
    pub(super) fn wake(&self, filter: impl FnMut(ParkToken) -> FilterOp) {
        // SAFETY: The key is the address of a mark, which is ours, and no filter panics or parks.
        unsafe {
            unpark_filter(self.key(), filter, |result| {
                if !result.have_more_threads {
                    self.clear();
                }
                DEFAULT_UNPARK_TOKEN
            });
        }
    }
}
