//! A program written against each release, named after its commit. Each must go on compiling and
//! working as it stands: a new destructor or a lost auto trait is a break like any other.

#![cfg(not(lock_models))]

/// Asserts that each type has the traits.
macro_rules! have {
    ([$($traits:tt)+] $($type:ty),+ $(,)?) => {
        const _: () = {
            const fn check<T: $($traits)+>() {}
            $(check::<$type>();)+
        };
    };
}

/// Asserts that each type has the auto traits of an atomic integer.
macro_rules! shareable {
    ($($types:tt)+) => {
        have!([Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe] $($types)+);
    };
}

/// Asserts that a constant can drop each of these values, as struct update syntax does.
macro_rules! droppable_in_constants {
    ($($type:ty = $value:expr),+ $(,)?) => {$(
        const _: () = {
            struct Config {
                n: u8,
                _lock: $type,
            }

            const fn config() -> Config {
                Config { n: 0, _lock: $value }
            }

            assert!(Config { n: 1, ..config() }.n == 1);
            assert!(!std::mem::needs_drop::<$type>());
        };
    )+};
}

/// Asserts that each guard can be shared between threads.
macro_rules! guards {
    ($($types:tt)+) => {
        have!([Sync + Unpin] $($types)+);
    };
}

mod at_88ba6ed;
mod at_b4850fd;
