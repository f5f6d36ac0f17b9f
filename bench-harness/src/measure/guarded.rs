//! What can be done only with a lock that hands out guards: releasing out of
//! order, waiting with a timeout, and waiting on a condition variable.

use std::time::Duration;

use lock_api::{Condvar, Mutex, MutexGuard, RawCondvar, RawMutex, RawMutexTimed};

use super::lock::Lock;
use super::slot::Slot;

pub(crate) trait Guarded: Lock {
    type Guard<'a>;

    fn guard(&self) -> Self::Guard<'_>;
}

impl<R: RawMutex + Send + Sync + 'static> Guarded for Mutex<R, ()> {
    type Guard<'a> = MutexGuard<'a, R, ()>;

    #[inline(always)]
    fn guard(&self) -> Self::Guard<'_> {
        self.lock()
    }
}

/// Holds each lock in turn, and takes the next before it releases the last.
pub(super) fn hand_over_hand<L: Guarded>(slots: &[Slot<L>], section: &mut dyn FnMut()) {
    let mut held = None;
    for slot in slots {
        drop(held.replace(slot.lock.guard()));
        slot.write(&mut *section);
    }
}

pub(crate) trait Timed: Guarded {
    fn guard_within(&self, timeout: Duration) -> Option<Self::Guard<'_>>;
}

impl<R: RawMutexTimed<Duration = Duration> + Send + Sync + 'static> Timed for Mutex<R, ()> {
    #[inline(always)]
    fn guard_within(&self, timeout: Duration) -> Option<Self::Guard<'_>> {
        self.try_lock_for(timeout)
    }
}

/// Holds the lock by a call whose timeout is too long to matter.
pub(super) fn hold_timed<L: Timed>(slot: &Slot<L>, section: &mut dyn FnMut()) {
    loop {
        if let Some(_guard) = slot.lock.guard_within(Duration::from_secs(1)) {
            return slot.write(section);
        }
    }
}

/// A condition variable for the lock `L`.
pub(crate) trait Condition<L: Guarded>: Send + Sync + 'static {
    fn new() -> Self;

    fn wait<'a>(&self, guard: L::Guard<'a>) -> L::Guard<'a>;

    fn wake_one(&self);

    fn wake_all(&self);
}

impl<C> Condition<Mutex<C::RawMutex, ()>> for Condvar<C>
where
    C: RawCondvar<RawMutex: Send + Sync + 'static> + Send + Sync + 'static,
{
    fn new() -> Self {
        Self::new()
    }

    fn wait<'a>(
        &self,
        mut guard: <Mutex<C::RawMutex, ()> as Guarded>::Guard<'a>,
    ) -> <Mutex<C::RawMutex, ()> as Guarded>::Guard<'a> {
        self.wait(&mut guard);
        guard
    }

    fn wake_one(&self) {
        self.notify_one();
    }

    fn wake_all(&self) {
        self.notify_all();
    }
}

/// What a thread does after a look at the guarded data. The number, 0 or 1, is
/// that of a condition variable.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    /// Waits, and then looks again.
    Wait(usize),
    WakeOne(usize),
    WakeAll(usize),
    Leave,
}

/// Two condition variables, with their type erased.
pub(super) trait Monitor<L>: Send + Sync {
    /// Locks, calls `look` until it asks for something other than a wait, and
    /// unlocks. However long it waited, that counts as one write.
    fn visit(&self, slot: &Slot<L>, look: &mut dyn FnMut() -> Step);
}

impl<L: Guarded, C: Condition<L>> Monitor<L> for [C; 2] {
    fn visit(&self, slot: &Slot<L>, look: &mut dyn FnMut() -> Step) {
        let mut guard = slot.lock.guard();
        loop {
            match look() {
                Step::Wait(condition) => guard = self[condition].wait(guard),
                Step::WakeOne(condition) => return slot.write(|| self[condition].wake_one()),
                Step::WakeAll(condition) => return slot.write(|| self[condition].wake_all()),
                Step::Leave => return slot.write(|| {}),
            }
        }
    }
}
