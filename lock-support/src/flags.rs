//! Flag bits that waiters raise in a lock for its holder to notice.

use crate::sync::{AtomicU8, AtomicU16, AtomicU32, AtomicUsize};
use core::sync::atomic::Ordering::Relaxed;

/// A thread is asleep, or about to be, on this word's address.
pub const SLEEPERS: u8 = 1;
/// The waiting room of a fair lock is in use, so nobody may join the lock's own queue.
pub const ROOM: u8 = 2;

/// An atomic whose lowest bits are flags. The bits above are left to its owner.
///
/// Every access is `Relaxed`: flags publish no data, and the code that must not miss one fences.
pub trait Flags {
    /// Returns those of `flags` that are raised.
    fn raised(&self, flags: u8) -> u8;

    /// Raises `flag`, and returns whether it was down.
    fn raise(&self, flag: u8) -> bool;

    /// Lowers `flag`.
    fn lower(&self, flag: u8);

    /// Whether any of `flags` is raised.
    #[inline]
    fn any(&self, flags: u8) -> bool {
        self.raised(flags) != 0
    }
}

macro_rules! impl_flags {
    ($($atomic:ident $int:ty),*) => {$(
        impl Flags for $atomic {
            #[inline]
            fn raised(&self, flags: u8) -> u8 {
                self.load(Relaxed) as u8 & flags
            }

            #[inline]
            fn raise(&self, flag: u8) -> bool {
                self.fetch_or(<$int>::from(flag), Relaxed) & <$int>::from(flag) == 0
            }

            #[inline]
            fn lower(&self, flag: u8) {
                self.fetch_and(!<$int>::from(flag), Relaxed);
            }
        }
    )*};
}

impl_flags!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicUsize usize);
