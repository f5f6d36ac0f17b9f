//! The macros that give each registered lock the tests of its contract.

/// Declares the current module a group of generic tests, each a function of a `&Subject`.
///
/// `with Name;` passes the item `Name` of the lock's module as a second type argument, and
/// `if predicate;` ignores the tests where a `cfg` predicate is false. A test that is left off the
/// list is reported as dead code.
macro_rules! group {
    (with $extra:ident; $($test:ident),+ $(,)?) => {
        group!(@define all(); $($test [_, super::api::$extra])+);
    };
    (if $supported:meta; $($test:ident),+ $(,)?) => {
        group!(@define $supported; $($test [_])+);
    };
    ($($test:ident),+ $(,)?) => {
        group!(@define all(); $($test [_])+);
    };
    (@define $supported:meta; $($test:ident [$($types:tt)+])+) => {
        macro_rules! instantiate_group {
            ($kind:ident::$group:ident) => {$(
                #[test]
                #[cfg_attr(not($supported), ignore = "not on this system")]
                fn $test() {
                    crate::subject::test(super::subject, crate::$kind::$group::$test::<$($types)+>);
                }
            )+};
        }
        pub(crate) use instantiate_group;
    };
}

/// Instantiates a group for the `subject()` and `api` of the current module.
macro_rules! instantiate {
    ($kind:ident $group:ident) => {
        mod $group {
            crate::$kind::$group::instantiate_group!($kind::$group);
        }
    };
}

/// Passes each group to the crate root's `select!`.
macro_rules! groups {
    ($kind:ident: $($group:ident),+) => {
        $(select!($kind $group);)+
    };
}

/// The groups that each kind of lock must pass, followed by further groups from `mutex`.
macro_rules! contract {
    (basic_mutex $(+ $group:ident)*) => {
        groups!(mutex: basics, safe_code, memory $(, $group)*);
    };
    (fair_mutex $($more:tt)*) => {
        contract!(basic_mutex + fair_unlock $($more)*);
    };
    (timed_mutex $($more:tt)*) => {
        contract!(fair_mutex + sleeping + timeouts $($more)*);
    };
    (full_mutex $($more:tt)*) => {
        contract!(timed_mutex + condvar + reentrant $($more)*);
    };
    (basic_rwlock $($more:tt)*) => {
        contract!(@rwlock basic_mutex + sleeping $($more)*);
    };
    (full_rwlock $($more:tt)*) => {
        contract!(@rwlock timed_mutex $($more)*);
        groups!(rwlock: queueing, upgrade, fair_unlock, timeouts, oracle);
    };
    (phase_fair_rwlock $($more:tt)*) => {
        contract!(full_rwlock $($more)*);
        groups!(rwlock: phases, nesting);
    };
    (@rwlock $($as_mutex:tt)+) => {
        groups!(rwlock: basics, safe_code, memory, starvation);

        mod as_mutex {
            use crate::{rwlock::as_mutex::AsMutex, subject::Subject};

            fn subject() -> Subject<AsMutex<super::api::RawRwLock>> {
                super::subject().map(AsMutex)
            }

            contract!($($as_mutex)+);
        }
    };
}

/// Defines `subject()` and `workload()` for a lock of the given contract.
macro_rules! constructors {
    (basic_rwlock $($options:tt)*) => {
        constructors!(@define rwlock RawRwLock basic_rwlock[_] $($options)*);
    };
    (full_rwlock $($options:tt)*) => {
        constructors!(@define rwlock RawRwLock full_rwlock[_] $($options)*);
    };
    (phase_fair_rwlock $($options:tt)*) => {
        constructors!(full_rwlock $($options)*);
    };
    (full_mutex $($options:tt)*) => {
        constructors!(@define mutex RawMutex full_mutex[_, api::RawCondvar] $($options)*);
    };
    ($contract:ident $($options:tt)*) => {
        constructors!(@define mutex RawMutex $contract[_] $($options)*);
    };
    (@define $kind:ident $raw:ident $contract:ident[$($types:tt)+] $($options:tt)*) => {
        fn subject() -> crate::subject::Subject<api::$raw> {
            crate::subject::Subject::$kind() $($options)*
        }

        pub(super) fn workload() -> Box<dyn crate::workload::Workload> {
            Box::new(crate::$kind::operations::$contract::<$($types)+>(&subject()))
        }
    };
}

/// Registers locks, each as `name: contract(module).option() + group;`.
///
/// The lock is the module's `RawMutex` or `RawRwLock`, as the contract says. The options are
/// methods of `Subject`, and the groups are promises that go beyond the contract.
macro_rules! register {
    ($(
        $name:ident: $contract:ident($api:path) $(.$option:ident())* $(+ $group:ident)*;
    )+) => {
        $(mod $name {
            use $api as api;

            constructors!($contract $(.$option())*);
            contract!($contract $(+ $group)*);

            #[test]
            fn excludes_under_a_mix_of_all_operations() {
                lock_tests::process::isolated(|| crate::workload::stress(workload));
            }
        })+

        /// The name of every lock, and a way to build one for the soak test.
        pub(crate) const ALL: &[(&str, crate::workload::NewWorkload)] =
            &[$((stringify!($name), $name::workload)),+];
    };
}
