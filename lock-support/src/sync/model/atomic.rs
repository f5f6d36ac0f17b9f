//! Stand-ins for the atomics. All start at zero and are backed by one of loom's `AtomicU64`s.

use super::stock::Claim;
use std::marker::PhantomData;
use std::sync::atomic::Ordering;

/// Stands in for the atomic that holds a `T`.
pub struct Atomic<T>(Claim, PhantomData<fn() -> T>);

impl<T> Drop for Atomic<T> {
    fn drop(&mut self) {
        self.0.retire_atomic();
    }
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

integers!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicUsize usize);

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
    ($($name:ident),*) => {$(
        #[track_caller]
        pub fn $name(&self, value: T, order: Ordering) -> T {
            T::unpack(self.0.atomic().$name(value.pack(), order))
        }
    )*};
}

impl<T: Bits> Atomic<T> {
    read_modify_writes!(swap, fetch_add, fetch_sub, fetch_or, fetch_and);

    #[track_caller]
    pub fn load(&self, order: Ordering) -> T {
        T::unpack(self.0.atomic().load(order))
    }

    /// A swap, because loom lets a read-modify-write miss a plain store that it races with, which
    /// the memory model does not.
    #[track_caller]
    pub fn store(&self, value: T, order: Ordering) {
        self.swap(value, order);
    }

    #[track_caller]
    pub fn compare_exchange(&self, old: T, new: T, ok: Ordering, fail: Ordering) -> Result<T, T> {
        let result = self
            .0
            .atomic()
            .compare_exchange(old.pack(), new.pack(), ok, fail);
        result.map(T::unpack).map_err(T::unpack)
    }

    #[track_caller]
    pub fn try_update(
        &self,
        ok: Ordering,
        fail: Ordering,
        mut update: impl FnMut(T) -> Option<T>,
    ) -> Result<T, T> {
        let update = |bits| update(T::unpack(bits)).map(T::pack);
        let result = self.0.atomic().fetch_update(ok, fail, update);
        result.map(T::unpack).map_err(T::unpack)
    }
}
