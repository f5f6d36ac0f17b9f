//! The primitives of an ordinary build.

use core::sync::atomic::{Ordering::SeqCst, compiler_fence};

pub use core::hint::spin_loop;
#[cfg(target_has_atomic = "64")]
pub use core::sync::atomic::AtomicU64;
pub use core::sync::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicUsize, fence,
};
#[cfg(feature = "std")]
pub use {
    parking_lot_core::{park, unpark_filter, unpark_requeue},
    std::thread::{sleep, yield_now},
};

/// A releaser's fence before it looks for sleepers. It binds the compiler, not the processor, and
/// sleepers make up for that by looking again later.
#[inline(always)]
pub fn light_fence() {
    compiler_fence(SeqCst);
}

/// What to set in place of a timer that is only a backstop: nothing, outside the models.
#[cfg(feature = "std")]
pub const BACKSTOP: Option<std::time::Duration> = None;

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

/// How often the caller has lost its core to another thread, or zero if the system does not tell.
/// It costs a system call.
#[cfg(feature = "std")]
pub fn preemptions() -> u32 {
    core::cfg_select! {
        all(target_os = "linux", not(miri)) => {
            let mut usage = core::mem::MaybeUninit::<libc::rusage>::zeroed();
            // SAFETY: The structure is valid for writing, and is made of integers, which stay zero
            // if the call fails.
            unsafe {
                libc::getrusage(libc::RUSAGE_THREAD, usage.as_mut_ptr());
                usage.assume_init().ru_nivcsw as u32
            }
        }
        _ => 0,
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
