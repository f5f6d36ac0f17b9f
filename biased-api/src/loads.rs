//! Relaxed loads that can be part of a comparison. The compiler gives an atomic load an instruction
//! of its own, and the inlined paths are short enough for that to count.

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

/// Whether `$atomic`, a `usize` or a `u64`, holds `$value`, by a relaxed load.
macro_rules! equals {
    ($atomic:expr, $value:expr) => {
        core::cfg_select! {
            all(
                target_arch = "x86_64",
                target_pointer_width = "64",
                not(any(lock_models, lock_simulator, miri)),
            ) => {'equals: {
                let (atomic, value) = ($atomic.as_ptr(), $value);
                // SAFETY: It only loads the atomic, and an aligned load is atomic on this processor.
                unsafe {
                    core::arch::asm!(
                        "cmp {value}, [{atomic}]",
                        "jne {differs}",
                        atomic = in(reg) atomic,
                        value = in(reg) value,
                        differs = label { break 'equals false },
                        options(nostack, readonly),
                    );
                }
                true
            }}
            _ => $atomic.load(core::sync::atomic::Ordering::Relaxed) == $value,
        }
    };
}

pub(crate) use {equals, unraced};
