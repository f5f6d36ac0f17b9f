//! The macros that give each registered lock the tests of its contract.

/// Declares the current module a group of generic tests, each a function of a `&Subject`.
///
/// `with Name;` passes the item `Name` of the lock's module as a second type argument. A test that
/// is left off the list is reported as dead code.
macro_rules! group {
    (with $extra:ident; $($test:ident),+ $(,)?) => {
        group!(@define $($test [_, super::api::$extra])+);
    };
    ($($test:ident),+ $(,)?) => {
        group!(@define $($test [_])+);
    };
    (@define $($test:ident [$($types:tt)+])+) => {
        macro_rules! instantiate_group {
            ($kind:ident::$group:ident) => {$(
                #[test]
                fn $test() {
                    lock_tests::process::isolated(|| {
                        crate::$kind::$group::$test::<$($types)+>(&super::subject())
                    });
                }
            )+};
        }
        pub(crate) use instantiate_group;
    };
}

/// Instantiates groups for the `subject()` and `api` of the current module.
macro_rules! groups {
    ($kind:ident: $($group:ident),+) => {$(
        mod $group {
            crate::$kind::$group::instantiate_group!($kind::$group);
        }
    )+};
}

/// The groups that each kind of lock must pass.
macro_rules! contract {
    (basic_mutex) => {
        groups!(mutex: basics, safe_code, memory);
    };
    (fair_mutex) => {
        contract!(basic_mutex);
        groups!(mutex: fair_unlock);
    };
    (timed_mutex) => {
        contract!(fair_mutex);
        groups!(mutex: sleeping, timeouts);
    };
    (full_mutex) => {
        contract!(timed_mutex);
        groups!(mutex: condvar, reentrant);
    };
}

/// The operations that the stress and soak tests mix on each kind of lock.
macro_rules! workload {
    (full_mutex) => {
        crate::mutex::operations::full_mutex::<_, api::RawCondvar>(&subject())
    };
    ($contract:ident) => {
        crate::mutex::operations::$contract(&subject())
    };
}

/// Registers locks, each as `name: contract(module).option() + kind::group;`.
///
/// The lock is the module's `RawMutex` or `RawRwLock`, as the contract says. The options are
/// methods of `Subject`, and the groups are promises that go beyond the contract.
macro_rules! register {
    ($(
        $name:ident: $contract:ident($api:path)
        $(.$option:ident($($argument:expr)?))*
        $(+ $kind:ident::$group:ident)*;
    )+) => {
        $(mod $name {
            use $api as api;

            fn subject() -> crate::subject::Subject<api::RawMutex> {
                crate::subject::Subject::mutex()$(.$option($($argument)?))*
            }

            pub(super) fn workload() -> Box<dyn crate::workload::Workload> {
                Box::new(workload!($contract))
            }

            #[test]
            fn excludes_under_a_mix_of_all_operations() {
                lock_tests::process::isolated(|| crate::workload::stress(workload));
            }

            contract!($contract);
            $(groups!($kind: $group);)*
        })+

        /// The name of every lock, and a way to build one for the soak test.
        pub(crate) const ALL: &[(&str, crate::workload::NewWorkload)] =
            &[$((stringify!($name), $name::workload)),+];
    };
}
