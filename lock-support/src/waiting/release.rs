//! What every release of a sleeping mutex does besides its store.

use super::bell::Bell;
use super::clock::Stamp;
use super::usage::Usage;

/// Counts a hold of a sleeping mutex, ends it with `release`, and wakes the sleepers that are due.
/// The result of `release` gives the distance of each place.
#[inline(always)]
pub(crate) fn release_with<D: Fn(u32) -> u32>(bell: Bell, release: impl FnOnce() -> D) {
    #[cold]
    #[inline(never)]
    fn wake(bell: Bell, distance: impl Fn(u32) -> u32) {
        if bell.must_wake() {
            Usage::read(bell, Stamp::now());
            bell.wake(usize::MAX, distance);
            // The system call can take longer than many holds.
            Usage::waited_until(Stamp::now());
        }
        if bell.has_notified() {
            bell.wake_one_notified();
        }
    }

    let distance = release();
    Usage::count_hold(bell);
    if bell.is_heeded() {
        wake(bell, distance);
    }
}
