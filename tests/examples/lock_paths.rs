//! Lock and unlock, compiled as in a user's crate, for `scripts/check-asm` to examine.
//!
//! Each traced function has an unmangled name that nothing else in the program defines.

use std::hint::black_box;

use biased_api::{Bias, Mutex, RwLock};

#[unsafe(no_mangle)]
#[inline(never)]
fn biased_lock(mutex: &Mutex<u64>) {
    *mutex.lock() += 1;
}

#[unsafe(no_mangle)]
#[inline(never)]
fn biased_read(lock: &RwLock<u64>) -> u64 {
    *lock.read()
}

#[unsafe(no_mangle)]
#[inline(never)]
fn biased_write(lock: &RwLock<u64>) {
    *lock.write() += 1;
}

#[unsafe(no_mangle)]
#[inline(never)]
fn parking_lot_lock(mutex: &parking_lot::Mutex<u64>) {
    *mutex.lock() += 1;
}

fn main() {
    let (mutex, lock) = (Mutex::new(0), RwLock::new(0));
    assert!(mutex.bias_to_current_thread() && lock.bias_to_current_thread());
    biased_lock(black_box(&mutex));
    biased_write(black_box(&lock));
    black_box(biased_read(black_box(&lock)));
    parking_lot_lock(black_box(&parking_lot::Mutex::new(0)));
}
