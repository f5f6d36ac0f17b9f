//! The public face of each module: its names, sizes, auto traits and features.

#[cfg(feature = "lock_api_04")]
mod lock_api_04;
#[cfg(feature = "send_guard")]
mod send_guard;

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
        check!(@lock Mutex, MutexGuard);
        assert_impl_all!(api::Mutex<Cell<u8>>: Sync);
    };
    (rwlock) => {
        type Raw = api::RawRwLock;
        check!(@lock RwLock, RwLockReadGuard, RwLockWriteGuard);
        assert_not_impl_any!(api::RwLock<Cell<u8>>: Sync);
    };
    (@lock $lock:ident, $($guard:ident),+) => {
        assert_impl_all!(api::$lock<u8>: Send, Sync, Unpin, std::panic::UnwindSafe);
        assert_impl_all!(api::$lock<Cell<u8>>: Send);
        assert_not_impl_any!(api::$lock<Rc<u8>>: Send, Sync);
        $(
            assert_impl_all!(api::$guard<'static, u8>: Sync);
            assert_not_impl_any!(api::$guard<'static, Cell<u8>>: Sync);
            assert_not_impl_any!(api::$guard<'static, Rc<u8>>: Send);
        )+
    };

    (mutex_program) => {
        assert_impl_all!(api::Condvar: Send, Sync);
        assert_impl_all!(api::ReentrantMutex<Cell<u8>>: Send, Sync);
        assert_not_impl_any!(api::ReentrantMutexGuard<'static, u8>: Send);
        mod mutex_program {
            include!("modules/mutex_program.rs");
        }
    };
    (rwlock_program) => {
        mod rwlock_program {
            include!("modules/rwlock_program.rs");
        }
    };

    (send_guard) => {
        #[cfg(not(feature = "send_guard"))]
        check!(no_send_guard);
        feature_test!("send_guard", send_guard::guard_unlocks_on_another_thread);
    };
    (no_send_guard) => {
        assert_not_impl_any!(api::MutexGuard<'static, u8>: Send);
    };
    (send_rwlock_guards) => {
        #[cfg(not(feature = "send_guard"))]
        check!(no_send_rwlock_guards);
        feature_test!("send_guard", send_guard::guards_change_mode_on_other_threads);
    };
    (no_send_rwlock_guards) => {
        assert_not_impl_any!(api::RwLockReadGuard<'static, u8>: Send);
        assert_not_impl_any!(api::RwLockWriteGuard<'static, u8>: Send);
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
            use std::{cell::Cell, rc::Rc};

            use static_assertions::{assert_impl_all, assert_not_impl_any};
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

    fairlock = fairlock_api, at most 8 bytes: mutex, mutex_program, send_guard, timed_04;
    fairlock_bounded = fairlock_api::bounded, at most 16 bytes:
        mutex, mutex_program, send_guard, timed_04;
    fairlock_spin = fairlock_api::spin, at most 8 bytes: mutex, send_guard, fair_04;

    ticket = ticket_api, at most 8 bytes: mutex, mutex_program, send_guard, timed_04;
    ticket_bounded = ticket_api::bounded, at most 16 bytes:
        mutex, mutex_program, send_guard, timed_04;
    ticket_spin = ticket_api::spin, at most 8 bytes: mutex, send_guard, fair_04;

    mcs = queue_api::mcs, at most 16 bytes: mutex, mutex_program, send_guard, timed_04;
    mcs_bounded = queue_api::mcs::bounded, at most 24 bytes:
        mutex, mutex_program, send_guard, timed_04;
    mcs_spin = queue_api::mcs::spin, at most 16 bytes: mutex, send_guard, fair_04;

    clh = queue_api::clh, at most 16 bytes: mutex, mutex_program, send_guard, timed_04;
    clh_bounded = queue_api::clh::bounded, at most 24 bytes:
        mutex, mutex_program, send_guard, timed_04;
    clh_spin = queue_api::clh::spin, at most 16 bytes: mutex, send_guard, fair_04;
}
