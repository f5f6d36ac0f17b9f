//! The public face of each module: its names, sizes, auto traits and features.

#[cfg(feature = "lock_api_04")]
mod lock_api_04;
#[cfg(feature = "send_guard")]
mod send_guard;

/// Asserts that a type has, or with `!` lacks, each of the traits joined by `&`.
macro_rules! assert_impls {
    ($type:ty: $($traits:tt)+) => {{
        let holds = impls::impls!($type: $($traits)+);
        assert!(holds, "expected {}", stringify!($type: $($traits)+));
    }};
}
pub(crate) use assert_impls;

/// Compiles only if each pair is one type.
macro_rules! same_types {
    ($($left:ty = $right:ty;)+) => {
        $(let _same: std::marker::PhantomData<$left> = std::marker::PhantomData::<$right>;)+
    };
}

/// Defines a test that calls a generic function on the raw lock, if the feature is on.
macro_rules! feature_test {
    ($feature:literal, $module:ident::$test:ident) => {
        #[cfg(feature = $feature)]
        #[test]
        fn $test() {
            lock_tests::process::isolated(super::$module::$test::<Raw>);
        }
    };
}

/// Expands to the checks behind one word in the table below.
macro_rules! check {
    (mutex) => {
        type Raw = api::RawMutex;
        check!(@lock Mutex: Sync, MutexGuard);
    };
    (rwlock) => {
        type Raw = api::RawRwLock;
        check!(@lock RwLock: (!Sync), RwLockReadGuard, RwLockWriteGuard);
    };
    (@lock $lock:ident: $around_a_cell:tt, $($guard:ident),+) => {
        #[test]
        fn is_send_and_sync_only_if_its_contents_allow() {
            assert_impls!(api::$lock<u8>: Send & Sync);
            assert_impls!(api::$lock<Cell<u8>>: Send & $around_a_cell);
            assert_impls!(api::$lock<Rc<u8>>: !Send & !Sync);
            $(
                assert_impls!(api::$guard<'static, u8>: Sync);
                assert_impls!(api::$guard<'static, Cell<u8>>: !Sync);
                assert_impls!(api::$guard<'static, Rc<u8>>: !Send & !Sync);
            )+
        }

        #[test]
        fn has_the_other_auto_traits_of_parking_lot() {
            assert_impls!(Raw: Unpin & UnwindSafe & RefUnwindSafe);
        }
    };

    (mutex_program) => {
        #[test]
        fn companion_types_are_send_and_sync_as_in_parking_lot() {
            assert_impls!(api::Condvar: Send & Sync & UnwindSafe & RefUnwindSafe);
            assert_impls!(api::ReentrantMutex<Cell<u8>>: Send & Sync);
            assert_impls!(api::ReentrantMutex<Rc<u8>>: !Send & !Sync);
            assert_impls!(api::ReentrantMutexGuard<'static, u8>: !Send);
        }

        mod mutex_program {
            include!("modules/mutex_program.rs");
        }
    };
    (rwlock_program) => {
        mod rwlock_program {
            include!("modules/rwlock_program.rs");
        }
    };

    // The first parameter of `RawBounded` selects no code, so `bounded_api`'s tests cover these.
    (is_bounded) => {
        #[test]
        fn names_the_bounded_lock() {
            use bounded_api::RawThreadId;

            same_types! {
                Raw = api::RawBounded<_, 1000>;
                api::RawBounded<()> = bounded_api::RawMutex;
                api::RawThreadId = RawThreadId;
                api::RawCondvar = lock_support::RawCondvar<Raw>;
                api::Condvar = api::lock_api::Condvar<api::RawCondvar>;
                api::WaitTimeoutResult = bounded_api::WaitTimeoutResult;
                api::Mutex<u8> = lock_api::Mutex<Raw, u8>;
                api::MutexGuard<u8> = lock_api::MutexGuard<Raw, u8>;
                api::MappedMutexGuard<u8> = lock_api::MappedMutexGuard<Raw, u8>;
                api::ReentrantMutex<u8> = lock_api::ReentrantMutex<Raw, RawThreadId, u8>;
                api::ReentrantMutexGuard<u8> = lock_api::ReentrantMutexGuard<Raw, RawThreadId, u8>;
                api::MappedReentrantMutexGuard<u8> =
                    lock_api::MappedReentrantMutexGuard<Raw, RawThreadId, u8>;
            }
            #[cfg(feature = "arc_lock")]
            same_types! {
                api::ArcMutexGuard<Raw, u8> = lock_api::ArcMutexGuard<Raw, u8>;
                api::ArcReentrantMutexGuard<Raw, RawThreadId, u8> =
                    lock_api::ArcReentrantMutexGuard<Raw, RawThreadId, u8>;
            }
            #[cfg(feature = "lock_api_04")]
            {
                use lock_api_04::{RawMutexFair, RawMutexTimed};

                assert_impls!(Raw: RawMutexFair & RawMutexTimed);
            }
            let is_send = impls::impls!(api::MutexGuard<'static, u8>: Send);
            assert_eq!(is_send, cfg!(feature = "send_guard"));
        }
    };

    (send_guard) => {
        #[cfg(not(feature = "send_guard"))]
        check!(no_send_guard);
        feature_test!("send_guard", send_guard::guard_unlocks_on_another_thread);
    };
    (no_send_guard) => {
        check!(@not_send MutexGuard, MappedMutexGuard);
    };
    (send_rwlock_guards) => {
        #[cfg(not(feature = "send_guard"))]
        check!(no_send_rwlock_guards);
        feature_test!("send_guard", send_guard::guards_change_mode_on_other_threads);
    };
    (no_send_rwlock_guards) => {
        check!(@not_send RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard);
    };
    (@not_send $($guard:ident),+) => {
        #[test]
        fn guards_are_not_send() {
            $(assert_impls!(api::$guard<'static, u8>: !Send);)+
        }
    };

    (basic_04) => {
        feature_test!("lock_api_04", lock_api_04::serves_a_crate_built_on_0_4);
    };
    (fair_04) => {
        check!(basic_04);
        feature_test!("lock_api_04", lock_api_04::unlocks_fairly_through_0_4);
    };
    (timed_04) => {
        check!(fair_04);
        feature_test!("lock_api_04", lock_api_04::times_out_through_0_4);
    };
    (rwlock_04) => {
        feature_test!("lock_api_04", lock_api_04::changes_mode_through_0_4);
    };
}

macro_rules! modules {
    ($($name:ident = $api:path, at most $size:literal bytes: $($check:ident),+;)+) => {$(
        mod $name {
            use std::panic::{RefUnwindSafe, UnwindSafe};
            use std::{cell::Cell, rc::Rc};

            use $api as api;

            $(check!($check);)+

            #[test]
            fn is_small_and_unpadded() {
                assert!(size_of::<Raw>() <= $size, "{} bytes", size_of::<Raw>());
                assert!(align_of::<Raw>() <= 8, "aligned to {}", align_of::<Raw>());
            }
        }
    )+};
}

modules! {
    parking_lot_mutex = parking_lot, at most 1 bytes: mutex, mutex_program, send_guard;
    parking_lot_rwlock = parking_lot, at most 8 bytes: rwlock, rwlock_program, send_rwlock_guards;

    bounded = bounded_api, at most 4 bytes: mutex, mutex_program, send_guard, timed_04;
    bounded_rwlock = bounded_api, at most 8 bytes:
        rwlock, rwlock_program, send_rwlock_guards, rwlock_04;

    fairlock = fairlock_api, at most 8 bytes: mutex, mutex_program, send_guard, timed_04;
    fairlock_bounded = fairlock_api::bounded, at most 8 bytes: mutex, is_bounded;
    fairlock_spin = fairlock_api::spin, at most 8 bytes: mutex, send_guard, fair_04;

    ticket = ticket_api, at most 8 bytes: mutex, mutex_program, send_guard, timed_04;
    ticket_bounded = ticket_api::bounded, at most 8 bytes: mutex, is_bounded;
    ticket_spin = ticket_api::spin, at most 8 bytes: mutex, send_guard, fair_04;

    mcs = queue_api::mcs, at most 16 bytes: mutex, mutex_program, send_guard, timed_04;
    mcs_bounded = queue_api::mcs::bounded, at most 8 bytes: mutex, is_bounded;
    mcs_spin = queue_api::mcs::spin, at most 16 bytes: mutex, send_guard, fair_04;

    clh = queue_api::clh, at most 16 bytes: mutex, mutex_program, send_guard, timed_04;
    clh_bounded = queue_api::clh::bounded, at most 8 bytes: mutex, is_bounded;
    clh_spin = queue_api::clh::spin, at most 16 bytes: mutex, send_guard, fair_04;

    biased = biased_api, at most 24 bytes: mutex, mutex_program, send_guard, timed_04;
    biased_rwlock = biased_api, at most 32 bytes:
        rwlock, rwlock_program, send_rwlock_guards, rwlock_04;
    read_biased = biased_api::read_biased, at most 40 bytes:
        rwlock, rwlock_program, no_send_rwlock_guards, rwlock_04;
    asymmetric = biased_api::asymmetric, at most 16 bytes: mutex, no_send_guard, basic_04;
}

#[test]
fn the_plain_module_names_the_bounded_rwlock() {
    macro_rules! same_names {
        ($($name:ident $(<$($argument:ty),+>)?),+) => {
            same_types!($(
                biased_api::plain::$name $(<$($argument),+>)? = bounded_api::$name $(<$($argument),+>)?;
            )+)
        };
    }

    same_names! {
        RawRwLock, RwLock<u8>, RwLockReadGuard<u8>, RwLockUpgradableReadGuard<u8>,
        RwLockWriteGuard<u8>, MappedRwLockReadGuard<u8>, MappedRwLockWriteGuard<u8>,
        RawRwLockRecursive, RecursiveRwLock<u8>, RecursiveRwLockReadGuard<u8>,
        RecursiveRwLockUpgradableReadGuard<u8>, RecursiveRwLockWriteGuard<u8>,
        MappedRecursiveRwLockReadGuard<u8>, MappedRecursiveRwLockWriteGuard<u8>
    };
    #[cfg(feature = "arc_lock")]
    {
        use biased_api::plain::RawRwLock as Raw;

        same_names! {
            ArcRwLockReadGuard<Raw, u8>, ArcRwLockUpgradableReadGuard<Raw, u8>,
            ArcRwLockWriteGuard<Raw, u8>
        };
    }
    same_types!(biased_api::plain::lock_api::GuardSend = lock_api::GuardSend;);
}

#[test]
fn flexible_locks_are_send_and_sync_but_their_guards_are_never_send() {
    use std::{cell::Cell, rc::Rc};

    use biased_api::flexible::{Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};
    use parking_lot::RawRwLock;
    use ticket_api::RawMutex;

    assert_impls!(Mutex<RawMutex, Cell<u8>>: Send & Sync);
    assert_impls!(Mutex<RawMutex, Rc<u8>>: !Send & !Sync);
    assert_impls!(MutexGuard<'static, RawMutex, u8>: !Send & Sync);
    assert_impls!(RwLock<RawRwLock, u8>: Send & Sync);
    assert_impls!(RwLock<RawRwLock, Cell<u8>>: Send & !Sync);
    assert_impls!(RwLockReadGuard<'static, RawRwLock, u8>: !Send & Sync);
    assert_impls!(RwLockWriteGuard<'static, RawRwLock, u8>: !Send & Sync);
}
