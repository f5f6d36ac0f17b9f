//! The first release.

use std::panic::UnwindSafe;
use std::thread;
use std::time::Duration;

use biased_api::{Bias, asymmetric, flexible, read_biased};

/// A module with all of `parking_lot`'s names for a mutex.
macro_rules! sleeping {
    ($($module:ident)::+) => {{
        use $($module)::+::{Condvar, Mutex, MutexGuard, RawMutex, ReentrantMutex};

        shareable!(RawMutex, Condvar);
        guards!(MutexGuard<'static, u8>);
        droppable_in_constants!(Condvar = Condvar::new());
        have!([Send + Sync + Unpin + UnwindSafe] ReentrantMutex<u8>);

        static COUNT: Mutex<u8> = Mutex::new(0);
        static CHANGED: Condvar = Condvar::new();
        let mut count = COUNT.lock();
        thread::spawn(|| {
            *COUNT.lock() += 1;
            CHANGED.notify_one();
        });
        while *count == 0 {
            CHANGED.wait(&mut count);
        }
        assert!(COUNT.try_lock_for(Duration::ZERO).is_none());
        let nested = ReentrantMutex::new(1);
        assert_eq!(*nested.lock() + *nested.lock(), 2);
    }};
}

macro_rules! fair {
    ($test:ident, $($module:ident)::+) => {
        #[test]
        fn $test() {
            use $($module)::+ as api;

            sleeping!(api);
            sleeping!(api::bounded);
            shareable!(api::spin::RawMutex);
            guards!(api::spin::MutexGuard<'static, u8>);
            droppable_in_constants!(
                api::Mutex<u8> = api::Mutex::new(0),
                api::ReentrantMutex<u8> = api::ReentrantMutex::new(0),
                api::bounded::Mutex<u8> = api::bounded::Mutex::new(0),
                api::bounded::ReentrantMutex<u8> = api::bounded::ReentrantMutex::new(0),
                api::spin::Mutex<u8> = api::spin::Mutex::new(0),
            );
            assert_eq!(*api::spin::Mutex::new(1).lock(), 1);
        }
    };
}

fair!(fairlock, fairlock_api);
fair!(ticket, ticket_api);
fair!(mcs, queue_api::mcs);
fair!(clh, queue_api::clh);

type Metered = lock_support::Metered<ticket_api::RawMutex>;

shareable!(
    Metered,
    biased_api::RawRwLock,
    read_biased::RawRwLock,
    asymmetric::RawMutex,
    flexible::RawMutex<ticket_api::RawMutex>,
    flexible::RawRwLock<read_biased::RawRwLock>,
);
guards!(
    biased_api::RwLockReadGuard<'static, u8>,
    read_biased::RwLockReadGuard<'static, u8>,
    read_biased::RwLockWriteGuard<'static, u8>,
    asymmetric::MutexGuard<'static, u8>,
    flexible::MutexGuard<'static, ticket_api::RawMutex, u8>,
);
droppable_in_constants!(
    Metered = <Metered as ticket_api::lock_api::RawMutex>::INIT,
    read_biased::RwLock<u8> = read_biased::RwLock::new(0),
);

#[test]
fn biased() {
    sleeping!(biased_api);
    let (own, shared) = (biased_api::RwLock::new(1), read_biased::RwLock::new(0));
    let chosen = flexible::Mutex::<ticket_api::RawMutex, _>::new(0);
    assert!(chosen.bias_to_current_thread());
    (0..5000).for_each(|_| *chosen.lock() += *own.read() + *shared.read());
    thread::scope(|scope| {
        scope.spawn(|| *shared.write() = *chosen.lock() + *own.write());
    });
    assert_eq!(shared.into_inner(), 5001);
}
