//! Flag bits in the low end of a word that may hold other things too.

use crate::sync::{AtomicU8, AtomicU32, AtomicUsize};
use core::sync::atomic::Ordering::Relaxed;

/// The line of waiters that keeps its flags in this word has a head.
pub(crate) const LED: u8 = 1;
/// That line may also have followers.
pub(crate) const FOLLOWED: u8 = 2;

mod sealed {
    pub trait Sealed {}
}

/// An atomic whose lowest bits are flags. The bits above are left to its owner.
///
/// Every access is `Relaxed`, since flags publish no data. The trait is sealed, because a word's
/// address is a parking key, which must be nobody else's.
pub trait Flags: sealed::Sealed {
    /// Whether any of `flags` is raised.
    fn any(&self, flags: u8) -> bool;

    /// Raises `flags`, and returns those of them that were up already.
    fn raise(&self, flags: u8) -> u8;

    /// Lowers `flags`.
    fn lower(&self, flags: u8);

    /// Lowers `flags` and returns `true`, unless `veto` is raised.
    fn lower_unless(&self, flags: u8, veto: u8) -> bool;
}

macro_rules! impl_flags {
    ($($atomic:ident $int:ty),*) => {$(
        impl sealed::Sealed for $atomic {}

        impl Flags for $atomic {
            #[inline]
            fn any(&self, flags: u8) -> bool {
                self.load(Relaxed) as u8 & flags != 0
            }

            #[inline]
            fn raise(&self, flags: u8) -> u8 {
                self.fetch_or(<$int>::from(flags), Relaxed) as u8 & flags
            }

            #[inline]
            fn lower(&self, flags: u8) {
                self.fetch_and(!<$int>::from(flags), Relaxed);
            }

            #[inline]
            fn lower_unless(&self, flags: u8, veto: u8) -> bool {
                let lower = |word| (word as u8 & veto == 0).then_some(word & !<$int>::from(flags));
                self.try_update(Relaxed, Relaxed, lower).is_ok()
            }
        }
    )*};
}

impl_flags!(AtomicU8 u8, AtomicU32 u32, AtomicUsize usize);
