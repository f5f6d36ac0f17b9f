//! The primitives of an ordinary build.

pub use core::hint::spin_loop;
#[cfg(target_has_atomic = "64")]
pub use core::sync::atomic::AtomicU64;
pub use core::sync::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicUsize, fence,
};
#[cfg(feature = "std")]
pub use {
    parking_lot_core::{park, unpark_filter, unpark_requeue},
    std::thread::yield_now,
};

/// Whether [`now`] works. Where it does not, the locks set no timer of their own.
#[cfg(feature = "std")]
pub const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Follows a release by plain store, which may have missed a sleeper. The models then fire its timer.
#[inline(always)]
pub fn note_plain_release() {}

/// What to set in place of a lock's own timer: nothing, outside the models.
#[cfg(feature = "std")]
pub const TIMER: Option<std::time::Duration> = None;

/// Sleeps for about `length`. Unlike std's, it does not panic if a sandbox refuses the call.
#[cfg(feature = "std")]
pub fn sleep(length: std::time::Duration) {
    core::cfg_select! {
        all(target_os = "linux", not(miri)) => {
            // SAFETY: The structure is made of integers.
            let mut time: libc::timespec = unsafe { core::mem::zeroed() };
            (time.tv_sec, time.tv_nsec) = (length.as_secs() as _, length.subsec_nanos() as _);
            // SAFETY: The first pointer is valid, and the second may be null.
            if unsafe { libc::nanosleep(&time, core::ptr::null_mut()) } != 0 {
                yield_now();
            }
        }
        _ => std::thread::sleep(length),
    }
}

/// States that no other thread is using `atomic`, as when it has just been built. The models check
/// that, and that every later use is ordered after this point.
#[inline(always)]
pub fn assume_unshared<A>(_atomic: &A) {}

/// The address of `value`, for hashing. The simulator's is the same in every run.
#[inline(always)]
pub fn address_of<T: ?Sized>(value: &T) -> usize {
    core::ptr::from_ref(value).addr()
}

/// The CPU that the caller is running on, where the system tells that cheaply.
#[inline]
pub fn current_cpu() -> Option<u32> {
    core::cfg_select! {
        all(feature = "std", target_os = "linux", not(miri)) => {
            // SAFETY: The call has no preconditions.
            u32::try_from(unsafe { libc::sched_getcpu() }).ok()
        }
        _ => None,
    }
}

/// How many CPUs come before the caller's neighbourhood, and how many there are in all.
///
/// A neighbourhood is the CPUs that share a node and a last-level cache, and those of one node come
/// together. This never allocates or waits for another thread.
#[inline]
pub fn neighbourhood() -> Option<(u32, u32)> {
    core::cfg_select! {
        all(feature = "std", target_os = "linux", not(miri)) => super::topology::neighbourhood_of(current_cpu()?),
        _ => None,
    }
}

/// How many CPUs the machine has. On Linux that ignores the caller's affinity. It can be slow.
#[cfg(feature = "std")]
pub fn cpu_count() -> usize {
    core::cfg_select! {
        all(target_os = "linux", not(miri)) => {
            // SAFETY: The call has no preconditions.
            unsafe { libc::sysconf(libc::_SC_NPROCESSORS_CONF) }.max(1) as usize
        }
        _ => std::thread::available_parallelism().map_or(1, usize::from),
    }
}

/// Has every running thread execute a full fence, by the call `system`, and returns whether that
/// worked. The other builds put their own barrier in its place.
#[inline]
pub fn process_barrier(system: impl FnOnce() -> bool) -> bool {
    system()
}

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
