//! An owner that a signal interrupts between any two instructions.

use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use biased_api::{Bias, Mutex};
use lock_tests::probe::wait_until;
use lock_tests::process::isolated;

static BUSY: Mutex<usize> = Mutex::new(0);
static IDLE: Mutex<()> = Mutex::new(());
static HOLDS: AtomicUsize = AtomicUsize::new(0);
static IS_OWNER: AtomicBool = AtomicBool::new(false);
static IS_SUSPENDED: AtomicBool = AtomicBool::new(false);

fn add(count: &mut usize) {
    *count += 1;
    assert_eq!(HOLDS.fetch_add(1, SeqCst) + 1, *count);
}

extern "C" fn suspend(_: libc::c_int) {
    IS_SUSPENDED.store(true, SeqCst);
    wait_until(|| !IS_SUSPENDED.load(SeqCst));
    IS_OWNER.store(false, SeqCst);
}

#[test]
fn a_suspended_owner_holds_up_no_timed_guest_and_no_other_lock() {
    isolated(|| {
        // SAFETY: The handler only uses atomics and sleeps.
        unsafe { libc::signal(libc::SIGUSR1, suspend as *const () as libc::sighandler_t) };
        // It ends with the process.
        let owner = thread::spawn(|| {
            loop {
                wait_until(|| BUSY.bias_to_current_thread() && IDLE.bias_to_current_thread());
                IS_OWNER.store(true, SeqCst);
                while IS_OWNER.load(SeqCst) {
                    add(&mut BUSY.lock());
                }
            }
        });
        for _ in 0..100 {
            wait_until(|| IS_OWNER.load(SeqCst));
            // SAFETY: The thread is alive.
            let error = unsafe { libc::pthread_kill(owner.as_pthread_t(), libc::SIGUSR1) };
            assert_eq!(error, 0);
            wait_until(|| IS_SUSPENDED.load(SeqCst));
            drop(IDLE.lock());
            let guards = [
                BUSY.try_lock(),
                BUSY.try_lock_for(Duration::from_micros(200)),
            ];
            guards
                .into_iter()
                .flatten()
                .for_each(|mut count| add(&mut count));
            let before = HOLDS.load(SeqCst);
            IS_SUSPENDED.store(false, SeqCst);
            // The owner may finish one hold of the old round, so the second is of the new.
            wait_until(|| HOLDS.load(SeqCst) > before + 1);
        }
    });
}
