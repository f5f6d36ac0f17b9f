//! What the simulated primitives need from a machine.

use std::cell::Cell;
use std::time::Instant;

/// A simulated machine, as seen by the thread that it is running.
///
/// A *word* is the memory of one atomic: 1, 2, 4 or 8 bytes, whose value travels in a `u64`.
pub trait Host {
    /// Reads `word`.
    ///
    /// # Safety
    ///
    /// `word` must be a live atomic.
    unsafe fn load(&self, word: *mut [u8]) -> u64;

    /// Writes `word`, without waiting for other threads to be able to see it.
    ///
    /// # Safety
    ///
    /// As for `load`.
    unsafe fn store(&self, word: *mut [u8], value: u64);

    /// Applies `change` to `word` atomically, and returns what it held.
    ///
    /// # Safety
    ///
    /// As for `load`.
    unsafe fn update(&self, word: *mut [u8], change: &dyn Fn(u64) -> u64) -> u64;

    /// Waits until the caller's stores can be seen.
    fn fence(&self);

    /// Has every running thread execute a fence.
    fn process_barrier(&self);

    /// Executes a pause instruction.
    fn pause(&self);

    /// Offers the core to another thread.
    fn yield_now(&self);

    /// Sleeps until `wake`, which may have come already, or returns `false` at the deadline.
    fn block(&self, deadline: Option<Instant>) -> bool;

    /// Ends the current or next `block` of `thread`.
    fn wake(&self, thread: usize);

    /// Reads the clock. No other thread runs meanwhile.
    fn now(&self) -> Instant;

    /// The number of the calling thread, counting from zero.
    fn thread(&self) -> usize;

    /// The number of its core.
    fn core(&self) -> usize;

    /// The lowest core of its node. Cores fill one node after another.
    fn first_core_of_node(&self) -> usize;

    /// How many cores there are.
    fn cores(&self) -> usize;

    /// Maps addresses, one to one, to numbers that do not depend on where memory was mapped.
    fn stable_address(&self, address: usize) -> usize;
}

std::thread_local! {
    static HOST: Cell<Option<&'static dyn Host>> = const { Cell::new(None) };
}

/// Runs the calling thread's primitives on `host` from now on.
///
/// # Safety
///
/// It must be called at most once in a process: simulated atomics are not atomic between real
/// threads. `host` must do what its methods say.
pub unsafe fn install_host(host: &'static dyn Host) {
    HOST.set(Some(host));
}

#[inline]
pub(super) fn host() -> &'static dyn Host {
    HOST.get()
        .expect("with `--cfg lock_simulator`, locks work only inside the simulator")
}
