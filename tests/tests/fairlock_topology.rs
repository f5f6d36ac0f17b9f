//! The fairlock's first look at the machine's topology, which happens inside `lock`.

#![cfg(all(target_os = "linux", target_pointer_width = "64", not(lock_models)))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::{env, fs, io, thread};

use fairlock_api::spin::Mutex;
use lock_support::internal::neighbourhood;
use lock_tests::probe::{Waiter, Waiting};
use lock_tests::process::isolated;
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

struct Counting;

#[global_allocator]
static HEAP: Counting = Counting;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: Every request goes to `System` unchanged, and counting does not unwind.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: The caller's obligations are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, ptr: *mut u8, layout: Layout) {
        // SAFETY: The caller's obligations are the same.
        unsafe { System.dealloc(ptr, layout) }
    }
}

/// Queues three waiters, each of which runs `prepare` first and must find `errno` and the heap as
/// it left them. The second is the one that reads the topology. Returns their order of service.
fn serve(prepare: impl Fn() + Sync) -> Vec<usize> {
    let (log, prepare) = (&Mutex::new(Vec::with_capacity(3)), &prepare);
    let traces = || (ALLOCATIONS.get(), io::Error::last_os_error().raw_os_error());
    thread::scope(|scope| {
        let _held = log.lock();
        for index in 0..3 {
            Waiter::spawn(scope, Waiting::Spins, move || {
                prepare();
                let before = traces();
                log.lock().push(index);
                assert_eq!(traces(), before);
            });
        }
    });
    log.lock().clone()
}

#[test]
fn reading_it_leaves_no_trace() {
    isolated(|| {
        assert_eq!(serve(|| ()).len(), 3);
        let is_shown = fs::exists("/sys/devices/system/cpu/online").unwrap_or(false);
        assert_eq!(neighbourhood().is_some(), is_shown);
    });
}

#[test]
fn in_a_sandbox_that_refuses_files_waiters_are_served_as_they_arrive() {
    isolated(|| {
        let rules = [(libc::SYS_openat, Vec::new())].into();
        let refuse = SeccompAction::Errno(libc::EACCES as u32);
        let arch = env::consts::ARCH.try_into().unwrap();
        let filter = SeccompFilter::new(rules, SeccompAction::Allow, refuse, arch).unwrap();
        let filter: BpfProgram = filter.try_into().unwrap();
        assert_eq!(
            serve(|| seccompiler::apply_filter(&filter).unwrap()),
            [0, 1, 2]
        );
        // So it was a waiter that tried.
        assert_eq!(neighbourhood(), None);
    });
}
