//! A stand-in for std's `Mutex`. Its contents outlive an execution.

use super::stock::Claim;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::sync::{LockResult, PoisonError};

/// A real mutex that is only ever taken inside one of loom's, and so never blocks.
pub struct Mutex<T>(Claim, std::sync::Mutex<T>);

pub struct Guard<'a, T> {
    data: std::sync::MutexGuard<'a, T>,
    _modelled: loom::sync::MutexGuard<'a, ()>,
}

impl<T> Mutex<T> {
    /// An unlocked mutex.
    pub const fn new(value: T) -> Self {
        Self(Claim::new(), std::sync::Mutex::new(value))
    }

    /// Locks it. Poisoning is ignored.
    pub fn lock(&self) -> LockResult<Guard<'_, T>> {
        // SAFETY: The stock keeps the mutex until the next execution, which no guard lives to see.
        let modelled = unsafe { &*Rc::as_ptr(&self.0.mutex()) };
        let _modelled = modelled.lock().unwrap();
        let data = self.1.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(Guard { data, _modelled })
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.data
    }
}
