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

    pub(super) fn wait_until_asleep(&self, stretch: Duration) {
        thread::sleep(TIME_TO_BLOCK + stretch);
    }

    pub(super) fn wait_until_spinning(&self) {
        thread::sleep(TIME_TO_BLOCK);
    }

    pub(super) fn stirs_during(&self, action: impl FnOnce()) -> bool {
        action();
        true
    }
}
