//! Where a thread cannot be watched, gives it time to block. This needs a quiet machine, and
//! cannot tell sleeping from spinning.

use std::thread;
use std::time::Duration;

const TIME_TO_BLOCK: Duration = Duration::from_millis(20);

pub(super) struct Thread;

impl Thread {
    pub(super) fn current() -> Self {
        Self
    }

    pub(super) fn sleeps_through(&self, stretch: Duration) -> bool {
        thread::sleep(TIME_TO_BLOCK + stretch);
        true
    }

    pub(super) fn spin_detector(&self) -> impl Fn() -> bool {
        || false
    }

    pub(super) fn stirs_during(&self, action: impl FnOnce()) -> bool {
        action();
        true
    }
}
