//! An owner that a signal interrupts between any two instructions.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use biased_api::{Bias, Mutex, RwLock, RwLockUpgradableReadGuard};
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

static SHARED: RwLock<()> = RwLock::new(());

/// Starts a thread that takes the bias of `SHARED` and gives it up, until the process ends.
fn churn() -> libc::pid_t {
    static ID: OnceLock<libc::pid_t> = OnceLock::new();

    thread::spawn(|| {
        ID.get_or_init(current_id);
        loop {
            SHARED.bias_to_current_thread();
            // An owner that cannot upgrade alone settles its own bias.
            let (_read, upgradable) = (SHARED.read(), SHARED.upgradable_read());
            assert!(RwLockUpgradableReadGuard::try_upgrade(upgradable).is_err());
        }
    });
    wait_until(|| SHARED.is_biased());
    *ID.wait()
}

fn try_everything() {
    drop((SHARED.try_write(), SHARED.try_read()));
    if let Some(guard) = SHARED.try_upgradable_read() {
        drop(RwLockUpgradableReadGuard::try_upgrade(guard));
    }
}

/// The thread stays suspended until the attempts have returned.
#[test]
fn no_attempt_waits_for_a_thread_suspended_in_a_change_of_bias() {
    isolated(|| {
        let id = churn();
        for _ in 0..200 {
            while_suspended(id, try_everything);
            wait_until(|| SHARED.is_biased());
        }
    });
}

#[test]
fn no_attempt_in_a_signal_handler_waits_for_its_own_thread() {
    extern "C" fn handler(_: libc::c_int) {
        drop(SHARED.try_write());
        drop(SHARED.try_read());
        HOLDS.fetch_add(1, SeqCst);
    }

    isolated(|| {
        let id = churn();
        for round in 1..=200 {
            // SAFETY: The handler neither sleeps nor allocates, and is in place before the signal.
            unsafe {
                libc::signal(libc::SIGUSR1, handler as *const () as usize);
                libc::syscall(libc::SYS_tgkill, libc::getpid(), id, libc::SIGUSR1);
            }
            wait_until(|| HOLDS.load(SeqCst) == round);
        }
    });
}
