//! What a sleeping lock keeps besides its queue. While all flags are down, it works as `::spin` does.

use crate::sync::{AtomicU8, AtomicU32, AtomicUsize};
use core::sync::atomic::Ordering::Relaxed;

/// The waiting room has a head. Nobody may then join the algorithm's own queue.
pub const ROOM: u8 = 1;
#[cfg(feature = "std")]
pub(super) use sleeping::*;

#[cfg(feature = "std")]
mod sleeping {
    /// The room may also have followers.
    pub(crate) const FOLLOWED: u8 = 1 << 1;
    /// Threads have stepped aside.
    pub(crate) const ASIDE: u8 = 1 << 2;
    /// Waiters in the queue, or the room's head, may be asleep.
    pub(crate) const ASLEEP: u8 = 1 << 3;
    /// The last release found sleepers, and the next will look for them under their queue's lock.
    pub(crate) const EXACT: u8 = 1 << 4;
    /// A hold has outlasted a spin, and none has been short since.
    pub(crate) const SLOW: u8 = 1 << 5;
    /// A condition variable has been used with the lock. It stays up for good.
    pub(crate) const CONDVAR: u8 = 1 << 6;
    /// Threads that it has notified may be asleep.
    pub(crate) const NOTIFIED: u8 = 1 << 7;
}

/// An atomic whose lowest eight bits are flags. The bits above are left to its owner.
///
/// Every access is `Relaxed`, since flags publish no data.
pub trait Flags: Sync {
    /// The flags that are raised.
    fn get(&self) -> u8;

    /// Whether any of `flags` is raised.
    #[inline]
    fn any(&self, flags: u8) -> bool {
        self.get() & flags != 0
    }

    /// Raises `flags`, and returns those of them that were up already.
    fn raise(&self, flags: u8) -> u8;

    /// Lowers `flags`.
    fn lower(&self, flags: u8);

    /// Lowers `flags` and returns `true`, unless `veto` is raised.
    fn lower_unless(&self, flags: u8, veto: u8) -> bool;
}

macro_rules! impl_flags {
    ($($atomic:ident $int:ty),*) => {$(
        impl Flags for $atomic {
            #[inline]
            fn get(&self) -> u8 {
                self.load(Relaxed) as u8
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
