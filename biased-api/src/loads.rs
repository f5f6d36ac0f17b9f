//! Relaxed loads that can be part of a comparison. The compiler gives an atomic load an instruction
//! of its own, and the inlined paths are short enough for that to count.

use core::sync::atomic::Ordering::Relaxed;
use lock_support::internal::AtomicUsize;

/// Loads `$atomic`, which no other thread may be writing. So it must be used in an `unsafe` block.
macro_rules! unraced {
    ($atomic:expr) => {{
        #[cfg(not(any(lock_models, lock_simulator)))]
        let value = *$atomic.as_ptr();
        #[cfg(any(lock_models, lock_simulator))]
        let value = (*&raw const $atomic).load(core::sync::atomic::Ordering::Relaxed);
        value
    }};
}

pub(crate) use unraced;

/// Whether `atomic` holds `value`, by a relaxed load.
#[inline(always)]
#[cfg_attr(lock_models, track_caller)]
pub(crate) fn equals(atomic: &AtomicUsize, value: usize) -> bool {
    if cfg!(any(lock_models, lock_simulator, miri)) {
        return atomic.load(Relaxed) == value;
    }
    core::cfg_select! {
        all(target_arch = "x86_64", target_pointer_width = "64") => {
            // SAFETY: It only loads the atomic, and an aligned load is atomic on this processor.
            unsafe {
                core::arch::asm!(
                    "cmp {value}, [{atomic}]",
                    "jne {differs}",
                    atomic = in(reg) atomic,
                    value = in(reg) value,
                    differs = label { return false },
                    options(nostack, readonly),
                );
            }
            true
        }
        _ => atomic.load(Relaxed) == value,
    }
}
