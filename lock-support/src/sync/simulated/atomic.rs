//! Simulated atomics. They are laid out as the real ones are, so they share cache lines as those do.

use super::host::host;
use core::cell::UnsafeCell;
use core::fmt;
use core::panic::RefUnwindSafe;
use core::sync::atomic::Ordering::{self, SeqCst};

/// Stands in for the atomic that holds a `T`.
#[derive(Default)]
#[repr(transparent)]
pub struct Atomic<T>(UnsafeCell<T>);

// SAFETY: Every shared access goes through the host, which only one real thread has.
unsafe impl<T: Bits> Sync for Atomic<T> {}
// SAFETY: It holds a number or an address.
unsafe impl<T: Bits> Send for Atomic<T> {}
impl<T> RefUnwindSafe for Atomic<T> {}

impl<T> fmt::Debug for Atomic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Atomic").finish_non_exhaustive()
    }
}

/// Charges for the plain write that built `atomic`, which the host could not see.
pub fn assume_unshared<T: Bits>(atomic: &Atomic<T>) {
    // SAFETY: No other thread is running.
    atomic.store(unsafe { *atomic.0.get() }, Ordering::Relaxed);
}

/// A value that fits a `u64`.
pub trait Bits: Copy {
    fn to_word(self) -> u64;
    fn from_word(word: u64) -> Self;
}

/// A simulated atomic pointer.
pub type AtomicPtr<T> = Atomic<*mut T>;

impl<T> Bits for *mut T {
    fn to_word(self) -> u64 {
        self.expose_provenance() as u64
    }

    fn from_word(word: u64) -> Self {
        core::ptr::with_exposed_provenance_mut(word as usize)
    }
}

/// A simulated atomic flag.
pub type AtomicBool = Atomic<bool>;

impl Bits for bool {
    fn to_word(self) -> u64 {
        self.into()
    }

    fn from_word(word: u64) -> Self {
        word != 0
    }
}

macro_rules! integers {
    ($($name:ident $type:ty),*) => {$(
        /// A simulated atomic integer.
        pub type $name = Atomic<$type>;

        impl Bits for $type {
            fn to_word(self) -> u64 {
                self as u64
            }

            fn from_word(word: u64) -> Self {
                word as Self
            }
        }
    )*};
}

integers!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);

macro_rules! operations {
    ($($name:ident $operation:expr;)*) => {$(
        pub fn $name(&self, value: T, _: Ordering) -> T {
            self.modify(|old| $operation(old, value.to_word()))
        }
    )*};
}

impl<T: Bits> Atomic<T> {
    pub const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// Its memory, as the host knows it.
    pub fn word(&self) -> *mut [u8] {
        core::ptr::slice_from_raw_parts_mut(self.0.get().cast(), size_of::<T>())
    }

    fn modify(&self, change: impl Fn(u64) -> u64) -> T {
        let wrapped = |old| T::from_word(change(old)).to_word();
        // SAFETY: We borrow the word.
        T::from_word(unsafe { host().update(self.word(), &wrapped) })
    }

    pub fn load(&self, _: Ordering) -> T {
        // SAFETY: We borrow the word.
        T::from_word(unsafe { host().load(self.word()) })
    }

    pub fn store(&self, value: T, order: Ordering) {
        if order == SeqCst {
            self.swap(value, order);
        } else {
            // SAFETY: We borrow the word.
            unsafe { host().store(self.word(), value.to_word()) }
        }
    }

    operations! {
        swap |_, new| new;
        fetch_add u64::wrapping_add;
        fetch_sub u64::wrapping_sub;
        fetch_max u64::max;
        fetch_and core::ops::BitAnd::bitand;
        fetch_or core::ops::BitOr::bitor;
        fetch_xor core::ops::BitXor::bitxor;
    }

    /// It takes the cache line even if it fails.
    pub fn compare_exchange(&self, old: T, new: T, _: Ordering, _: Ordering) -> Result<T, T> {
        let (old, new) = (old.to_word(), new.to_word());
        match self.modify(|found| if found == old { new } else { found }) {
            found if found.to_word() == old => Ok(found),
            found => Err(found),
        }
    }

    pub fn try_update(
        &self,
        ok: Ordering,
        fail: Ordering,
        mut change: impl FnMut(T) -> Option<T>,
    ) -> Result<T, T> {
        let mut outcome = Err(self.load(fail));
        while let Err(found) = outcome
            && let Some(new) = change(found)
        {
            outcome = self.compare_exchange(found, new, ok, fail);
        }
        outcome
    }
}
