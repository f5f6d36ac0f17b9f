//! A stand-in for thread-locals. Loom's own drop in a random order, which breaks its replay.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::vec::Vec;

loom::thread_local! {
    static VALUES: RefCell<Vec<(usize, Rc<dyn Any>)>> = RefCell::default();
}

/// A thread-local, given by its initialiser. All of a thread's are gone once it starts to exit.
pub struct Local<T>(pub fn() -> T);

impl<T: 'static> Local<T> {
    /// As std's `LocalKey::try_with`.
    pub fn try_with<R>(&self, f: impl FnOnce(&T) -> R) -> Result<R, loom::thread::AccessError> {
        let key = std::ptr::from_ref(self).addr();
        let value = VALUES.try_with(|values| {
            let mut values = values.borrow_mut();
            let index = values
                .iter()
                .position(|entry| entry.0 == key)
                .unwrap_or_else(|| {
                    values.push((key, Rc::new(self.0())));
                    values.len() - 1
                });
            Rc::clone(&values[index].1)
        })?;
        Ok(f(value.downcast_ref().expect("a key has one type")))
    }

    /// As std's `LocalKey::with`.
    pub fn with<R>(&self, f: impl FnOnce(&T) -> R) -> R {
        self.try_with(f).expect("the thread is exiting")
    }
}

impl<T: Copy + 'static> Local<Cell<T>> {
    /// As std's `LocalKey::get`. An exiting thread finds the initial value.
    pub fn get(&self) -> T {
        self.try_with(Cell::get).unwrap_or_else(|_| self.0().get())
    }

    /// As std's `LocalKey::set`. An exiting thread's value is dropped.
    pub fn set(&self, value: T) {
        let _ = self.try_with(|cell| cell.set(value));
    }
}

/// Declares a thread-local of loom's threads.
#[doc(hidden)]
#[macro_export]
macro_rules! local {
    ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $(#[$doc])* static $name: $crate::internal::Local<$type> = $crate::internal::Local(|| $value);
    };
}
