//! Lock and unlock, compiled as in a user's crate, for `scripts/check-asm` to examine.
//!
//! Each traced function has an unmangled name that nothing else in the program defines.

use std::cell::Cell;
use std::hint::black_box;

use biased_api::{Bias, read_biased};
use lock_api::{Mutex, RawMutex, RawRwLock, RwLock};

macro_rules! traced {
    ($($name:ident($lock:ident: $type:ty) $body:expr;)*) => {$(
        #[unsafe(no_mangle)]
        #[inline(never)]
        fn $name($lock: &$type) -> u64 {
            $body
        }
    )*};
}

macro_rules! add {
    ($guard:expr) => {{
        let mut guard = $guard;
        *guard += 1;
        *guard
    }};
}

thread_local! {
    static VISITS: Cell<u64> = const { Cell::new(0) };
}

traced! {
    bounded_lock(lock: bounded_api::Mutex<u64>) add!(lock.lock());
    bounded_read(lock: bounded_api::RwLock<u64>) *lock.read();
    bounded_write(lock: bounded_api::RwLock<u64>) add!(lock.write());
    ticket_lock(lock: ticket_api::Mutex<u64>) add!(lock.lock());
    mcs_lock(lock: queue_api::mcs::Mutex<u64>) add!(lock.lock());
    clh_lock(lock: queue_api::clh::Mutex<u64>) add!(lock.lock());
    fairlock_lock(lock: fairlock_api::Mutex<u64>) add!(lock.lock());
    biased_lock(lock: biased_api::Mutex<u64>) add!(lock.lock());
    biased_read(lock: biased_api::RwLock<u64>) *lock.read();
    biased_write(lock: biased_api::RwLock<u64>) add!(lock.write());
    read_biased_read(lock: read_biased::RwLock<u64>) *lock.read();

    // The check must refuse these four as a bounded lock.
    too_long(lock: bounded_api::Mutex<u64>) {
        let guard = lock.lock();
        (0..20).map(|_| black_box(*guard)).sum()
    };
    too_atomic(lock: parking_lot::Mutex<u64>) add!(lock.lock());
    ends_in_a_jump(lock: bounded_api::Mutex<u64>) bounded_lock(lock);
    uses_a_thread_local(lock: bounded_api::Mutex<u64>) VISITS.replace(add!(lock.lock()));
}

/// The compiler inlines what has only one caller, so each guard is also used as here.
#[inline(never)]
fn use_mutex<R: RawMutex>(lock: Mutex<R, u64>) -> Mutex<R, u64> {
    for _ in 0..black_box(2) {
        black_box(&mut *lock.lock());
        black_box(lock.try_lock());
        drop(black_box(lock.lock()));
    }
    lock
}

#[inline(never)]
fn use_rwlock<R: RawRwLock>(lock: RwLock<R, u64>) -> RwLock<R, u64> {
    black_box(&mut *lock.write());
    black_box(lock.try_write());
    drop(black_box(lock.write()));
    black_box(lock.try_read());
    // Enough to earn the readers' bias.
    for _ in 0..black_box(1000) {
        black_box(&*lock.read());
        drop(black_box(lock.read()));
    }
    lock
}

fn run<L>(traced: fn(&L) -> u64, lock: &L) {
    black_box(black_box(traced)(lock));
}

fn main() {
    let (mutex, rwlock) = (use_mutex(Mutex::new(0)), use_rwlock(RwLock::new(0)));
    run(bounded_lock, &mutex);
    run(too_long, &mutex);
    run(ends_in_a_jump, &mutex);
    run(uses_a_thread_local, &mutex);
    run(bounded_read, &rwlock);
    run(bounded_write, &rwlock);
    run(ticket_lock, &use_mutex(Mutex::new(0)));
    run(mcs_lock, &use_mutex(Mutex::new(0)));
    run(clh_lock, &use_mutex(Mutex::new(0)));
    run(fairlock_lock, &use_mutex(Mutex::new(0)));
    run(too_atomic, &use_mutex(Mutex::new(0)));
    run(read_biased_read, &use_rwlock(RwLock::new(0)));

    let mutex: biased_api::Mutex<_> = use_mutex(Mutex::new(0));
    let rwlock: biased_api::RwLock<_> = use_rwlock(RwLock::new(0));
    assert!(mutex.bias_to_current_thread() && rwlock.bias_to_current_thread());
    run(biased_lock, &mutex);
    run(biased_write, &rwlock);
    run(biased_read, &rwlock);
}
