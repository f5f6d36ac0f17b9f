//! A program with one known wait, which then ends in the way that its argument names.

use bounded_api::Mutex;
use lock_tests::probe::{Waiter, Waiting};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{env, hint::black_box, process, thread};

static TABLE: Mutex<[u8; 4]> = Mutex::new([0; 4]);

/// A spinning lock is allowed in an allocator. A sleeping one works as long as nobody waits for it.
struct Guarded {
    spinning: ticket_api::spin::Mutex<()>,
    sleeping: Mutex<()>,
    is_on: AtomicBool,
}

#[global_allocator]
static HEAP: Guarded = Guarded {
    spinning: ticket_api::spin::Mutex::new(()),
    sleeping: Mutex::new(()),
    is_on: AtomicBool::new(false),
};

impl Guarded {
    fn run<T>(&self, step: impl FnOnce() -> T) -> T {
        // The deadlock detector allocates for each hold of a sleeping lock.
        let sleeping = || (!cfg!(feature = "mixed")).then(|| self.sleeping.lock());
        let locks = || (self.spinning.lock(), sleeping());
        let _guards = self.is_on.load(Relaxed).then(locks);
        step()
    }
}

// SAFETY: Every request goes to `System` unchanged.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller's obligations are the same.
        self.run(|| unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, ptr: *mut u8, layout: Layout) {
        // SAFETY: The caller's obligations are the same.
        self.run(|| unsafe { System.dealloc(ptr, layout) })
    }
}

trait Client {
    fn visit(self);
}

/// Its name has a semicolon and a space.
impl Client for [u8; 4] {
    #[inline(never)]
    fn visit(self) {
        *TABLE.lock() = self;
        black_box(());
    }
}

#[inline(never)]
fn keep_waiting() {
    thread::scope(|scope| {
        let table = TABLE.lock();
        Waiter::spawn(scope, Waiting::Sleeps, || [1; 4].visit());
        drop(table);
        black_box(());
    });
}

struct LocksWhenDropped;

impl Drop for LocksWhenDropped {
    fn drop(&mut self) {
        keep_waiting();
    }
}

fn hammer_for_ever() {
    static BUSY: Mutex<u64> = Mutex::new(0);
    for _ in 0..2 {
        thread::spawn(|| {
            loop {
                *BUSY.lock() += 1;
            }
        });
    }
}

/// Each child locks, reports and exits, while threads of the parent are recording.
#[cfg(target_os = "linux")]
fn fork() {
    for _ in 0..20 {
        let child = || {
            drop(TABLE.lock());
            assert!(bounded_api::profile::report().entries.is_empty());
            process::exit(0);
        };
        // SAFETY: No other thread uses `TABLE`, and the C library's allocator survives a fork.
        unsafe { lock_tests::process::Forked::run(child) }.join();
    }
}

fn main() {
    let ending = env::args().nth(1).unwrap_or_default();
    println!("result");
    #[cfg(unix)]
    // SAFETY: The call has no preconditions. Its signal ends the program if that hangs.
    unsafe {
        libc::alarm(lock_tests::process::TIME_LIMIT.as_secs() as u32)
    };
    match ending.as_str() {
        "idle" => {}
        "destructor" => {
            thread_local!(static LOCAL: LocksWhenDropped = const { LocksWhenDropped });
            thread::spawn(|| LOCAL.with(|_| ())).join().unwrap();
        }
        _ => keep_waiting(),
    }
    match ending.as_str() {
        "exit" => process::exit(7),
        "panic" => panic!("on purpose"),
        "move" => env::set_current_dir("..").unwrap(),
        "threads" => hammer_for_ever(),
        #[cfg(target_os = "linux")]
        "fork" => {
            hammer_for_ever();
            fork();
        }
        "allocator" => {
            HEAP.is_on.store(true, Relaxed);
            (0..10_000).for_each(|it| drop(black_box(Box::new(it))));
        }
        _ => {}
    }
}
