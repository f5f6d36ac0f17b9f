//! The biased locks in a process that filters `membarrier`.
//!
//! Each test filters only its own process: a filter binds the thread that installs it and the
//! threads which that one starts later.

use std::hint::spin_loop;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;
use std::{env, fs, io, thread};

use biased_api::{Bias, Mutex, RwLock, read_biased};
use lock_tests::probe::wait_until;
use lock_tests::process::{Forked, TIME_LIMIT, catch_panic, expect_panic, isolated, isolated_with};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

use crate::mutex::bias::{assert_unbiased, own};
use crate::mutex::{assert_free, assert_held};
use crate::rwlock::{State, assert_state};
use crate::subject::Subject;
use crate::threads::{elsewhere, while_held_elsewhere};
use crate::{mutex, rwlock, workload};

/// Compiles a filter that answers `calls` with `action` and all others with `otherwise`.
fn compile(calls: &[i64], action: SeccompAction, otherwise: SeccompAction) -> BpfProgram {
    let rules = calls.iter().map(|&call| (call, Vec::new())).collect();
    let arch = env::consts::ARCH.try_into().unwrap();
    let filter = SeccompFilter::new(rules, otherwise, action, arch).unwrap();
    filter.try_into().unwrap()
}

fn filter(calls: &[i64], action: SeccompAction) {
    seccompiler::apply_filter(&compile(calls, action, SeccompAction::Allow)).unwrap();
}

/// Makes `membarrier` and the calls in `also` fail with `EPERM`.
fn refuse_membarrier(also: &[i64]) {
    let calls = [&[libc::SYS_membarrier], also].concat();
    filter(&calls, SeccompAction::Errno(libc::EPERM as u32));
    // SAFETY: Command 0 is a query, and takes no pointer.
    assert_eq!(unsafe { libc::syscall(libc::SYS_membarrier, 0, 0, 0) }, -1);
    assert_eq!(io::Error::last_os_error().raw_os_error(), Some(libc::EPERM));
}

fn kill_on_membarrier() {
    filter(&[libc::SYS_membarrier], SeccompAction::KillProcess);
}

/// Long enough to bias any of the locks.
fn long_run<G>(acquire: impl Fn() -> G) {
    (0..100_000).for_each(|_| drop(acquire()));
}

/// Asserts that no lock takes a bias, and that all work without.
fn assert_all_work_unbiased() {
    let (mutex, rwlock) = (Mutex::new(()), RwLock::new(()));
    let table = read_biased::RwLock::new(());
    long_run(|| (mutex.lock(), rwlock.write(), table.read()));
    assert!(!mutex.bias_to_current_thread() && !rwlock.bias_to_current_thread());
    assert_unbiased(&mutex);
    assert_unbiased(&rwlock);
    elsewhere(|| drop((mutex.lock(), rwlock.read(), table.write())));

    let mutexes = Subject::<biased_api::RawMutex>::mutex();
    workload::stress(|| Box::new(mutex::operations::timed_mutex(&mutexes)));
    let tables = Subject::<read_biased::RawRwLock>::rwlock();
    rwlock::basics::rare_writes_exclude_a_stream_of_reads(&tables);
    let rwlocks = Subject::<biased_api::RawRwLock>::rwlock();
    rwlock::basics::rare_writes_exclude_a_stream_of_reads(&rwlocks);
}

#[test]
fn refused_from_the_start_locks_run_unbiased() {
    isolated(|| {
        refuse_membarrier(&[]);
        assert_all_work_unbiased();
    });
}

#[test]
fn opting_out_by_call_survives_a_filter_that_kills() {
    isolated(|| {
        kill_on_membarrier();
        biased_api::disable_process_barrier();
        assert_all_work_unbiased();
    });
}

#[test]
fn opting_out_by_environment_survives_a_filter_that_kills() {
    isolated_with(TIME_LIMIT, &[("BIASED_API_NO_BARRIER", "1")], || {
        kill_on_membarrier();
        assert_all_work_unbiased();
    });
}

#[test]
fn opting_out_after_a_bias_survives_a_filter_that_kills() {
    isolated(|| {
        let mutex = Mutex::new(());
        own(&mutex);
        biased_api::disable_process_barrier();
        kill_on_membarrier();
        assert!(elsewhere(|| mutex.try_lock().is_some()));
        assert_all_work_unbiased();
    });
}

/// Runs `body` on a new thread, and returns once that calls `membarrier`, where it stays for good.
fn stop_at_membarrier(body: fn()) {
    static IS_STOPPED: AtomicBool = AtomicBool::new(false);

    extern "C" fn stay(_: libc::c_int) {
        IS_STOPPED.store(true, SeqCst);
        loop {
            thread::sleep(TIME_LIMIT);
        }
    }

    // SAFETY: The handler only stores and sleeps.
    unsafe { libc::signal(libc::SIGSYS, stay as *const () as libc::sighandler_t) };
    thread::spawn(move || {
        filter(&[libc::SYS_membarrier], SeccompAction::Trap);
        body();
    });
    wait_until(|| IS_STOPPED.load(SeqCst));
}

/// Earns the bias of a new lock, if that can be done.
fn earns_a_bias() -> bool {
    let mutex = Mutex::new(());
    long_run(|| mutex.lock());
    mutex.is_biased()
}

#[test]
fn after_the_call_at_start_up_no_lock_registers() {
    isolated(|| {
        assert!(biased_api::prepare_process_barrier());
        kill_on_membarrier();
        assert!(earns_a_bias());
    });
}

#[test]
fn attempts_never_register() {
    isolated(|| {
        kill_on_membarrier();
        let (mutex, rwlock) = (Mutex::new(()), RwLock::new(()));
        long_run(|| (mutex.try_lock(), rwlock.try_read()));
        long_run(|| {
            (
                mutex.try_lock_for(TIME_LIMIT),
                rwlock.try_write_for(TIME_LIMIT),
            )
        });
        assert!(!mutex.is_biased() && !rwlock.is_biased());
    });
}

/// The first guest stays in its system call, with its request outstanding.
#[test]
fn attempts_get_past_a_guest_that_is_stopped_in_mid_revocation() {
    static MUTEX: Mutex<()> = Mutex::new(());

    isolated(|| {
        own(&MUTEX);
        let held = MUTEX.lock();
        stop_at_membarrier(|| drop(MUTEX.lock()));
        // At a quarter of a second each, these would outlast the watchdog.
        let attempts = || {
            MUTEX
                .try_lock()
                .or_else(|| MUTEX.try_lock_for(Duration::ZERO))
        };
        assert!(elsewhere(|| (0..1000).all(|_| attempts().is_none())));
        drop(held);
        assert!(elsewhere(|| attempts().is_some()));
    });
}

#[test]
fn a_thread_that_is_registering_holds_up_no_other_thread_and_no_child() {
    isolated(|| {
        stop_at_membarrier(|| _ = earns_a_bias());
        elsewhere(|| {
            kill_on_membarrier();
            assert!(!earns_a_bias());
        });
        // SAFETY: The other threads are asleep.
        unsafe { Forked::run(|| assert!(earns_a_bias())) }.join();
        assert!(Mutex::new(()).bias_to_current_thread() && earns_a_bias());
    });
}

fn allowed_cpus() -> String {
    let status = fs::read_to_string("/proc/thread-self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("Cpus_allowed"));
    line.unwrap().to_owned()
}

#[test]
fn refused_after_a_bias_guests_enter_and_biasing_ends() {
    isolated(|| {
        let (mutex, rwlock) = (Mutex::new(()), RwLock::new(()));
        let table = read_biased::RwLock::new(());
        own(&mutex);
        own(&rwlock);
        long_run(|| table.read());
        refuse_membarrier(&[]);
        elsewhere(|| {
            let before = allowed_cpus();
            assert!(mutex.try_lock().is_some());
            drop((rwlock.write(), table.write()));
            assert_eq!(allowed_cpus(), before, "the guest was left pinned");
        });
        assert_all_work_unbiased();
    });
}

#[test]
fn refused_after_a_bias_guests_still_see_the_owner_inside() {
    isolated(|| {
        let (mutex, rwlock) = (Mutex::new(()), RwLock::new(()));
        let table = read_biased::RwLock::new(());
        let hold = || {
            own(&mutex);
            own(&rwlock);
            long_run(|| table.read());
            (mutex.lock(), rwlock.read(), table.read())
        };
        while_held_elsewhere(hold, || {
            refuse_membarrier(&[]);
            assert_held(&mutex);
            assert_state(&rwlock, State::Shared);
            assert_state(&table, State::Shared);
        });
        assert_free(&mutex);
        assert_state(&rwlock, State::Free);
        assert_state(&table, State::Free);
    });
}

#[test]
fn with_no_barrier_at_all_a_guest_panics_rather_than_enter() {
    isolated(|| {
        let (mutex, rwlock) = (Mutex::new(()), RwLock::new(()));
        own(&mutex);
        own(&rwlock);
        refuse_membarrier(&[libc::SYS_sched_setaffinity]);
        elsewhere(|| {
            let messages = [
                expect_panic(|| drop(mutex.lock())),
                expect_panic(|| drop(rwlock.write())),
            ];
            for message in messages {
                assert!(message.contains("membarrier"), "{message:?}");
            }
        });
        // The guest left holding nothing, so the owner carries on.
        drop((mutex.lock(), rwlock.write()));
        assert!(!mutex.is_locked() && !rwlock.is_locked());
    });
}

#[test]
fn with_no_barrier_at_all_an_active_owner_lets_a_guest_in() {
    isolated(|| {
        let served = Mutex::new(false);
        own(&served);
        refuse_membarrier(&[libc::SYS_sched_setaffinity]);
        thread::scope(|scope| {
            // On a loaded machine the owner may be too late for some attempts.
            scope.spawn(|| while catch_panic(|| *served.lock() = true).is_some() {});
            while !*served.lock() {}
        });
        assert_free(&served);
    });
}

#[test]
fn lock_used_once_makes_no_system_call() {
    isolated(|| {
        let kill_on_any_call = compile(&[], SeccompAction::Allow, SeccompAction::KillProcess);
        let done = Arc::new(AtomicBool::new(false));
        let report = done.clone();
        thread::spawn(move || {
            seccompiler::apply_filter(&kill_on_any_call).unwrap();
            drop(Mutex::new(()).lock());
            drop(RwLock::new(()).read());
            drop(RwLock::new(()).write());
            drop(read_biased::RwLock::new(()).read());
            drop(read_biased::RwLock::new(()).write());
            report.store(true, SeqCst);
            // Exiting takes system calls, so this thread ends with the process.
            loop {
                spin_loop();
            }
        });
        wait_until(|| done.load(SeqCst));
    });
}
