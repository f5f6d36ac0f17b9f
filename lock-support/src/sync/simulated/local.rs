//! Thread-locals of simulated threads. Using one takes no simulated time.

use super::host::host;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::vec::Vec;

/// Keeps the values of different threads off each other's cache lines.
#[repr(align(64))]
struct Apart<T>(T);

struct Slot {
    key: usize,
    has_destructor: bool,
    /// `None` once the destructor has started.
    value: Option<Rc<dyn Any>>,
}

std::thread_local! {
    static SLOTS: RefCell<Vec<Vec<Slot>>> = const { RefCell::new(Vec::new()) };
}

fn with_own_slots<R>(f: impl FnOnce(&mut Vec<Slot>) -> R) -> R {
    let thread = host().thread();
    SLOTS.with_borrow_mut(|all| {
        if all.len() <= thread {
            all.resize_with(thread + 1, Vec::new);
        }
        f(&mut all[thread])
    })
}

/// Runs the destructors of the calling thread's locals, newest first. As with std's, those that
/// have none stay usable.
pub fn drop_locals() {
    let next = |slots: &mut Vec<Slot>| {
        let mut mortal = slots.iter_mut().rev().filter(|slot| slot.has_destructor);
        mortal.find_map(|slot| slot.value.take())
    };
    while let Some(value) = with_own_slots(next) {
        drop(value);
    }
}

/// The error of a thread-local whose destructor has started.
#[derive(Debug)]
pub struct Destroyed;

/// A thread-local, given by its initialiser.
pub struct Local<T>(pub fn() -> T);

impl<T: 'static> Local<T> {
    /// As std's `LocalKey::try_with`.
    pub fn try_with<R>(&'static self, f: impl FnOnce(&T) -> R) -> Result<R, Destroyed> {
        let key = core::ptr::from_ref(self).addr();
        let value = with_own_slots(|slots| match slots.iter().find(|slot| slot.key == key) {
            Some(slot) => slot.value.clone(),
            None => {
                let slot = slots.push_mut(Slot {
                    key,
                    has_destructor: core::mem::needs_drop::<T>(),
                    value: Some(Rc::new(Apart(self.0()))),
                });
                slot.value.clone()
            }
        });
        let value = value.ok_or(Destroyed)?;
        let Apart(value) = value.downcast_ref().expect("a key has one type");
        Ok(f(value))
    }

    /// As std's `LocalKey::with`.
    pub fn with<R>(&'static self, f: impl FnOnce(&T) -> R) -> R {
        self.try_with(f).expect("the thread is exiting")
    }
}

impl<T: Copy + 'static> Local<Cell<T>> {
    /// As std's `LocalKey::get`.
    pub fn get(&'static self) -> T {
        self.with(Cell::get)
    }

    /// As std's `LocalKey::set`.
    pub fn set(&'static self, value: T) {
        self.with(|cell| cell.set(value));
    }
}

/// Declares a thread-local of simulated threads.
#[doc(hidden)]
#[macro_export]
macro_rules! local {
    ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $(#[$doc])* static $name: $crate::internal::Local<$type> = $crate::internal::Local(|| $value);
    };
}
