//! The textbook spinlocks, which differ only in what follows a failed attempt.

use std::hint::spin_loop;
use std::marker::PhantomData;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::measure::lock::Lock;

pub(super) type TestAndSet = FlagLock<AtOnce>;
pub(super) type TestAndTestAndSet = FlagLock<WhenFree>;
pub(super) type Backoff = FlagLock<Doubling>;

pub(super) struct FlagLock<R> {
    locked: AtomicBool,
    retry: PhantomData<fn() -> R>,
}

/// What one acquisition does between its attempts.
pub(super) trait Retry: Default + 'static {
    fn pause(&mut self, locked: &AtomicBool);
}

impl<R: Retry> Lock for FlagLock<R> {
    type Local = ();

    fn new() -> Self {
        Self {
            locked: AtomicBool::new(false),
            retry: PhantomData,
        }
    }

    #[inline(always)]
    fn exclusive(&self, _: &mut (), section: impl FnOnce()) {
        let mut retry = R::default();
        // Acquire pairs with the Release in `Held::drop`.
        while self.locked.swap(true, Acquire) {
            retry.pause(&self.locked);
        }
        let _held = Held(&self.locked);
        section();
    }
}

struct Held<'a>(&'a AtomicBool);

impl Drop for Held<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with the Acquire of the next holder's swap.
        self.0.store(false, Release);
    }
}

#[derive(Default)]
pub(super) struct AtOnce;

impl Retry for AtOnce {
    #[inline]
    fn pause(&mut self, _: &AtomicBool) {
        spin_loop();
    }
}

#[derive(Default)]
pub(super) struct WhenFree;

impl Retry for WhenFree {
    #[inline]
    fn pause(&mut self, locked: &AtomicBool) {
        // Relaxed: only a hint. The swap that follows does the acquiring.
        while locked.load(Relaxed) {
            spin_loop();
        }
    }
}

#[derive(Default)]
pub(super) struct Doubling {
    exponent: u32,
}

impl Retry for Doubling {
    #[inline]
    fn pause(&mut self, _: &AtomicBool) {
        /// 1,024 pauses are some tens of microseconds at most.
        const MAX_EXPONENT: u32 = 10;

        for _ in 0..1 << self.exponent {
            spin_loop();
        }
        self.exponent = MAX_EXPONENT.min(self.exponent + 1);
    }
}
