//! The flexible locks over an N-thread lock whose guard state has a destructor.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use biased_api::{Bias, flexible};
use lock_api::RawMutex;

use crate::threads::elsewhere;

static DROPPED: AtomicUsize = AtomicUsize::new(0);

/// `lock_api` lets guard state release its lock when dropped. This only counts.
struct Counted(<parking_lot::RawMutex as RawMutex>::Guard, DropCounter);

struct DropCounter;

impl Drop for DropCounter {
    fn drop(&mut self) {
        DROPPED.fetch_add(1, SeqCst);
    }
}

struct Inner(parking_lot::RawMutex);

// SAFETY: It forwards to a correct lock.
unsafe impl RawMutex for Inner {
    const INIT: Self = Self(RawMutex::INIT);

    type Guard = Counted;

    fn lock(&self) -> Counted {
        Counted(self.0.lock(), DropCounter)
    }

    fn try_lock(&self) -> Option<Counted> {
        self.0.try_lock().map(|guard| Counted(guard, DropCounter))
    }

    unsafe fn unlock(&self, Counted(guard, _counter): Counted) {
        // SAFETY: The caller holds the lock.
        unsafe { self.0.unlock(guard) }
    }

    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}

#[test]
fn the_inner_guard_goes_only_with_the_whole_hold_and_the_owner_needs_none() {
    let mutex = flexible::Mutex::<Inner, ()>::new(());
    assert!(mutex.bias_to_current_thread());
    DROPPED.store(0, SeqCst);
    drop(mutex.lock());
    assert_eq!(DROPPED.load(SeqCst), 0);
    elsewhere(|| drop(mutex.lock()));
    assert_eq!(DROPPED.load(SeqCst), 1);

    // SAFETY: Nothing is unlocked through it.
    let raw = unsafe { mutex.raw() };
    // The guard state is dropped without being passed to `unlock`.
    assert!(elsewhere(|| raw.try_lock().is_some()));
    assert_eq!(DROPPED.load(SeqCst), 1);
    assert!(mutex.try_lock().is_none());
}

/// Panics after every unlock.
struct Faulty(parking_lot::RawMutex);

// SAFETY: It forwards to a correct lock, which is released before the panic.
unsafe impl RawMutex for Faulty {
    const INIT: Self = Self(RawMutex::INIT);

    type Guard = <parking_lot::RawMutex as RawMutex>::Guard;

    fn lock(&self) -> Self::Guard {
        self.0.lock()
    }

    fn try_lock(&self) -> Option<Self::Guard> {
        self.0.try_lock()
    }

    unsafe fn unlock(&self, guard: Self::Guard) {
        // SAFETY: The caller holds the lock.
        unsafe { self.0.unlock(guard) };
        resume_unwind(Box::new(()));
    }

    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}

fn panics(body: impl Fn()) -> bool {
    catch_unwind(AssertUnwindSafe(body)).is_err()
}

#[test]
fn a_panic_in_the_inner_unlock_releases_the_whole_lock() {
    let mutex = flexible::Mutex::<Faulty, ()>::new(());
    assert!(panics(|| drop(mutex.lock())) && !mutex.is_locked());
    assert!(panics(|| _ = mutex.bias_to_current_thread()) && mutex.is_biased());
    assert!(elsewhere(|| panics(|| drop(mutex.lock()))));
    assert!(!mutex.is_locked() && mutex.try_lock().is_some());
}
