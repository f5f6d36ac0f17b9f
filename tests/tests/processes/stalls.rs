//! An owner that a signal interrupts between any two instructions.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use biased_api::{Bias, Mutex};
use lock_tests::probe::wait_until;
use lock_tests::process::isolated;
use lock_tests::threads::{current_id, while_suspended};

static BUSY: Mutex<usize> = Mutex::new(0);
static IDLE: Mutex<()> = Mutex::new(());
static HOLDS: AtomicUsize = AtomicUsize::new(0);
static IS_OWNER: AtomicBool = AtomicBool::new(false);
static OWNER: OnceLock<libc::pid_t> = OnceLock::new();

fn add(count: &mut usize) {
    *count += 1;
    assert_eq!(HOLDS.fetch_add(1, SeqCst) + 1, *count);
}

#[test]
fn a_suspended_owner_holds_up_no_timed_guest_and_no_other_lock() {
    isolated(|| {
        // It ends with the process.
        thread::spawn(|| {
            OWNER.get_or_init(current_id);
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
            let mut before = 0;
            while_suspended(*OWNER.wait(), || {
                drop(IDLE.lock());
                let guards = [
                    BUSY.try_lock(),
                    BUSY.try_lock_for(Duration::from_micros(200)),
                ];
                guards
                    .into_iter()
                    .flatten()
                    .for_each(|mut count| add(&mut count));
                before = HOLDS.load(SeqCst);
                IS_OWNER.store(false, SeqCst);
            });
            // The owner may finish one hold of the old round, so the second is of the new.
            wait_until(|| HOLDS.load(SeqCst) > before + 1);
        }
    });
}
