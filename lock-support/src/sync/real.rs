//! The primitives of an ordinary build.

use core::sync::atomic::{Ordering::SeqCst, compiler_fence};

pub use core::hint::spin_loop;
pub use core::sync::atomic::{AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicUsize, fence};
#[cfg(feature = "std")]
pub use {
    parking_lot_core::{park, unpark_filter},
    std::sync::{Arc, Mutex},
    std::thread::yield_now,
};

/// A releaser's fence before it looks for sleepers. It binds the compiler, not the processor, and
/// sleepers make up for that by looking again later.
#[inline(always)]
pub fn light_fence() {
    compiler_fence(SeqCst);
}

/// States that no other thread is using `atomic`, as when it has just been built. The models check
/// that, and that every later use is ordered after this point.
#[inline(always)]
pub fn assume_unshared<A>(_atomic: &A) {}

/// The current time.
#[cfg(feature = "std")]
#[inline]
pub fn now() -> std::time::Instant {
    std::time::Instant::now()
}

/// Declares a thread-local with a constant initial value.
#[doc(hidden)]
#[macro_export]
macro_rules! local {
    ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
        ::std::thread_local!($(#[$doc])* static $name: $type = const { $value });
    };
}
