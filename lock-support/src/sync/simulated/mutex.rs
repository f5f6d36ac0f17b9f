//! A simulated mutex, for the buckets of `parking_lot_core`. It waits as their own locks
//! do: three short spins, seven yields, and then sleep.

use super::atomic::AtomicU8;
use super::host::host;
use core::cell::{RefCell, UnsafeCell};
use core::ops::{Deref, DerefMut};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::collections::VecDeque;

/// A mutex between simulated threads.
pub struct Mutex<T> {
    held: AtomicU8,
    sleepers: RefCell<VecDeque<usize>>,
    data: UnsafeCell<T>,
}

// SAFETY: Every method reaches the host first, which only one real thread has, and `held` admits
// one simulated thread to the data.
unsafe impl<T: Send> Sync for Mutex<T> {}

pub struct Guard<'a, T>(&'a Mutex<T>, core::marker::PhantomData<*mut T>);

impl<T> Mutex<T> {
    /// An unlocked mutex.
    pub const fn new(value: T) -> Self {
        Self {
            held: AtomicU8::new(0),
            sleepers: RefCell::new(VecDeque::new()),
            data: UnsafeCell::new(value),
        }
    }

    /// Locks it.
    pub fn lock(&self) -> Guard<'_, T> {
        let take = || self.held.swap(1, Acquire) == 0;
        let retry = |round: u32| {
            match round {
                ..3 => (0..1 << round).for_each(|_| host().pause()),
                _ => host().yield_now(),
            }
            self.held.load(Relaxed) == 0 && take()
        };
        let mut taken = take();
        while !taken {
            taken = (self.sleepers.borrow().is_empty() && (0..10).any(retry)) || {
                let me = host().thread();
                self.sleepers.borrow_mut().push_back(me);
                let taken = take();
                if !taken {
                    host().block(None);
                }
                self.sleepers.borrow_mut().retain(|&other| other != me);
                taken || take()
            };
        }
        Guard(self, core::marker::PhantomData)
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        self.0.held.swap(0, Release);
        let first = self.0.sleepers.borrow_mut().pop_front();
        if let Some(thread) = first {
            host().wake(thread);
        }
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: We hold the lock.
        unsafe { &*self.0.data.get() }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: We hold the lock.
        unsafe { &mut *self.0.data.get() }
    }
}
