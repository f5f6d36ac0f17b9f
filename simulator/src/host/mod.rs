//! Puts the engine behind the primitives of `lock-support`.

use crate::engine::{Cpu, Word};
use crate::time::Time;
use lock_support::internal::{Host, install_host};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub(crate) use lock_support::internal::drop_locals;

/// Memory is mapped at random only in whole pages of at least this size.
const PAGE: usize = 4096;

struct Adapter {
    cpu: &'static Cpu,
    epoch: Instant,
    /// Pages, numbered as they are first asked about.
    pages: RefCell<FxHashMap<usize, usize>>,
}

/// Runs the locks on `cpu`. It works once in a process, since the lock crates have statics.
pub(crate) fn install(cpu: &'static Cpu) -> Result<(), String> {
    // Relaxed: it publishes nothing.
    static USED: AtomicBool = AtomicBool::new(false);

    if USED.swap(true, Relaxed) {
        return Err("a process can simulate only one case".into());
    }
    let adapter = Adapter {
        cpu,
        epoch: Instant::now(),
        pages: RefCell::default(),
    };
    // SAFETY: This is the first call, as just checked.
    unsafe { install_host(Box::leak(Box::new(adapter))) };
    Ok(())
}

impl Host for Adapter {
    unsafe fn load(&self, word: *mut [u8]) -> u64 {
        // SAFETY: The caller passes a live atomic.
        self.cpu.load(unsafe { Word::new(word) })
    }

    unsafe fn store(&self, word: *mut [u8], value: u64) {
        // SAFETY: The caller passes a live atomic, and its owner cannot free it before both of two
        // racing stores have happened.
        self.cpu.store(unsafe { Word::new(word) }, value);
    }

    unsafe fn update(&self, word: *mut [u8], change: &dyn Fn(u64) -> u64) -> u64 {
        // SAFETY: The caller passes a live atomic.
        self.cpu.update(unsafe { Word::new(word) }, change)
    }

    fn fence(&self) {
        self.cpu.fence();
    }

    fn process_barrier(&self) {
        self.cpu.process_barrier();
    }

    fn pause(&self) {
        self.cpu.pause();
    }

    fn yield_now(&self) {
        self.cpu.yield_now();
    }

    fn block(&self, deadline: Option<Instant>) -> bool {
        let time = |deadline: Instant| Time::from(deadline - self.epoch);
        self.cpu.block(deadline.map_or(Time::NEVER, time))
    }

    fn wake(&self, thread: usize) {
        self.cpu.wake(thread);
    }

    fn now(&self) -> Instant {
        self.epoch + Duration::from(self.cpu.read_clock())
    }

    fn thread(&self) -> usize {
        self.cpu.thread()
    }

    fn core(&self) -> usize {
        self.cpu.core()
    }

    fn first_core_of_node(&self) -> usize {
        self.cpu.first_core_of_node()
    }

    fn cores(&self) -> usize {
        self.cpu.cores()
    }

    fn stable_address(&self, address: usize) -> usize {
        let mut pages = self.pages.borrow_mut();
        let next = pages.len() + 1;
        *pages.entry(address / PAGE).or_insert(next) * PAGE + address % PAGE
    }
}

#[cfg(test)]
mod tests;
