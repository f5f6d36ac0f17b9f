//! Stand-ins for the atomics. All start at zero and are backed by one of loom's `AtomicU64`s.

use super::parking::note_stale_load;
use super::{mutation::weaken, spinning::announce, stock::Claim};
use std::marker::PhantomData;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, SeqCst};

/// Stands in for the atomic that holds a `T`.
pub struct Atomic<T>(Claim, PhantomData<fn() -> T>);

impl<T> Drop for Atomic<T> {
    fn drop(&mut self) {
        self.0.check_unshared();
    }
}

/// Has loom treat this point as a plain write to `atomic`.
pub fn assume_unshared<T>(atomic: &Atomic<T>) {
    atomic.0.atomic();
    atomic.0.check_unshared();
}

/// A value that fits a `u64`.
pub trait Bits: Copy {
    fn pack(self) -> u64;
    fn unpack(bits: u64) -> Self;
}

macro_rules! integers {
    ($($name:ident $type:ty),*) => {$(
        /// A modelled atomic integer.
        pub type $name = Atomic<$type>;

        impl $name {
            pub const fn new(value: $type) -> Self {
                assert!(value == 0, "modelled atomics start at zero");
                Self(Claim::new(), PhantomData)
            }
        }

        impl Bits for $type {
            fn pack(self) -> u64 {
                self as u64
            }

            fn unpack(bits: u64) -> Self {
                Self::try_from(bits).expect("modelled atomics do not wrap")
            }
        }
    )*};
}

integers!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);

/// A modelled atomic flag.
pub type AtomicBool = Atomic<bool>;

impl AtomicBool {
    pub const fn new(value: bool) -> Self {
        assert!(!value, "modelled atomics start at zero");
        Self(Claim::new(), PhantomData)
    }
}

impl Bits for bool {
    fn pack(self) -> u64 {
        self.into()
    }

    fn unpack(bits: u64) -> Self {
        bits != 0
    }
}

/// A modelled atomic pointer.
pub type AtomicPtr<T> = Atomic<*mut T>;

impl<T> AtomicPtr<T> {
    pub const fn new(value: *mut T) -> Self {
        assert!(value.is_null(), "modelled atomics start at zero");
        Self(Claim::new(), PhantomData)
    }
}

impl<T> Bits for *mut T {
    fn pack(self) -> u64 {
        self.expose_provenance() as u64
    }

    fn unpack(bits: u64) -> Self {
        std::ptr::with_exposed_provenance_mut(bits as usize)
    }
}

macro_rules! read_modify_writes {
    ($($name:ident $op:expr),*) => {$(
        #[track_caller]
        pub fn $name(&self, value: T, order: Ordering) -> T {
            let cell = self.0.atomic();
            let old = cell.modelled.$name(value.pack(), weaken(order));
            cell.wrote($op(old, value.pack()));
            T::unpack(old)
        }
    )*};
}

impl<T: Bits> Atomic<T> {
    read_modify_writes!(
        swap |_, new| new,
        fetch_add u64::wrapping_add,
        fetch_sub u64::wrapping_sub,
        fetch_max u64::max,
        fetch_or std::ops::BitOr::bitor,
        fetch_and std::ops::BitAnd::bitand
    );

    #[track_caller]
    pub fn load(&self, order: Ordering) -> T {
        let cell = self.0.atomic();
        let order = if order == SeqCst { Acquire } else { order };
        let value = cell.modelled.load(weaken(order));
        if value != cell.latest.get() {
            announce();
            note_stale_load();
        }
        T::unpack(value)
    }

    #[track_caller]
    pub fn store(&self, value: T, order: Ordering) {
        let cell = self.0.atomic();
        // Loom's own store can come between another thread's read-modify-write and what that read.
        cell.modelled.swap(value.pack(), weaken(order));
        cell.wrote(value.pack());
    }

    #[track_caller]
    pub fn compare_exchange(&self, old: T, new: T, ok: Ordering, fail: Ordering) -> Result<T, T> {
        let cell = self.0.atomic();
        let order = weaken(if ok == SeqCst { AcqRel } else { ok });
        let result = cell
            .modelled
            .compare_exchange(old.pack(), new.pack(), order, fail);
        if result.is_ok() {
            cell.wrote(new.pack());
            // Loom gives a single order only to fences.
            if ok == SeqCst {
                super::fence(SeqCst);
            }
        }
        result.map(T::unpack).map_err(T::unpack)
    }

    #[track_caller]
    pub fn try_update(
        &self,
        ok: Ordering,
        fail: Ordering,
        mut update: impl FnMut(T) -> Option<T>,
    ) -> Result<T, T> {
        let mut old = self.load(fail);
        while let Some(new) = update(old) {
            match self.compare_exchange(old, new, ok, fail) {
                Err(found) => old = found,
                done => return done,
            }
        }
        Err(old)
    }
}
