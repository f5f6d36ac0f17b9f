//! Models of well-known locks, to compare ours with.
//!
//! Each takes the lock with `Acquire` and frees it with `Release`, and those pair with each other.

use crate::load::Lock;
use lock_support::internal::{
    AtomicU8, AtomicUsize, address_of, park, spin_loop, unpark_filter, yield_now,
};
use parking_lot_core::{DEFAULT_UNPARK_TOKEN, FilterOp, ParkToken, UnparkResult};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Swaps until it gets the lock. With `TESTS_FIRST`, it only reads while the lock is held.
pub(super) struct TestAndSet<const TESTS_FIRST: bool>(AtomicU8);

impl<const TESTS_FIRST: bool> Lock for TestAndSet<TESTS_FIRST> {
    fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    fn write(&self, section: impl FnOnce()) {
        while self.0.swap(1, Acquire) != 0 {
            spin_loop();
            while TESTS_FIRST && self.0.load(Relaxed) != 0 {
                spin_loop();
            }
        }
        section();
        self.0.store(0, Release);
    }
}

/// The textbook ticket lock, whose waiters all poll as fast as they can.
pub(super) struct PlainTicket {
    next: AtomicUsize,
    serving: AtomicUsize,
}

impl Lock for PlainTicket {
    fn new() -> Self {
        Self {
            next: AtomicUsize::new(0),
            serving: AtomicUsize::new(0),
        }
    }

    fn write(&self, section: impl FnOnce()) {
        let ticket = self.next.fetch_add(1, Relaxed);
        while self.serving.load(Acquire) != ticket {
            spin_loop();
        }
        section();
        self.serving.store(ticket.wrapping_add(1), Release);
    }
}

/// What parking_lot does before it sleeps: pauses of 1, 2 and 4, and then seven yields.
#[derive(Default)]
struct Patience(u32);

impl Patience {
    /// Waits a little, or returns `false` if it is time to sleep.
    fn wait(&mut self) -> bool {
        match self.0 {
            round @ ..3 => (0..1 << round).for_each(|_| spin_loop()),
            3..10 => yield_now(),
            _ => return false,
        }
        self.0 += 1;
        true
    }
}

const PARKED: usize = 1;
const WRITER: usize = 2;
const READER: usize = 4;

/// A word that counts readers and marks a writer and sleepers. Whoever finds it free may take it.
struct Word(AtomicUsize);

impl Word {
    fn replace(&self, old: usize, new: usize) -> Result<usize, usize> {
        self.0.compare_exchange(old, new, Acquire, Relaxed)
    }

    /// Adds `claim` once none of the bits of `obstacles` is set.
    fn claim(&self, claim: usize, obstacles: usize) {
        let mut patience = Patience::default();
        let mut clashes = 0;
        let mut state = self.0.load(Relaxed);
        loop {
            if state & obstacles == 0 {
                match self.replace(state, state + claim) {
                    Ok(_) => return,
                    Err(found) if claim == WRITER => {
                        state = found;
                        continue;
                    }
                    // Readers that clash with each other back off.
                    Err(_) => (0..1 << clashes).for_each(|_| spin_loop()),
                }
                clashes = (clashes + 1).min(9);
            } else if state & PARKED != 0 || !patience.wait() {
                if state & PARKED == 0
                    && let Err(found) = self.replace(state, state | PARKED)
                {
                    state = found;
                    continue;
                }
                self.sleep(claim, obstacles);
                patience = Patience::default();
            }
            state = self.0.load(Relaxed);
        }
    }

    fn sleep(&self, claim: usize, obstacles: usize) {
        let still_barred = || {
            let state = self.0.load(Relaxed);
            state & PARKED != 0 && state & obstacles != 0
        };
        let key = address_of(self);
        // SAFETY: The key is our own address, and the closures neither panic nor park.
        unsafe { park(key, still_barred, || (), |_, _| (), ParkToken(claim), None) };
    }

    /// Wakes the sleepers up to the first writer among them, and calls `then` with the queue locked
    /// and with the flag that the word should now have.
    fn wake(&self, then: impl FnOnce(usize)) {
        let mut woke_writer = false;
        let filter = |ParkToken(claim)| match std::mem::replace(&mut woke_writer, claim == WRITER) {
            true => FilterOp::Stop,
            false => FilterOp::Unpark,
        };
        let callback = |result: UnparkResult| {
            then(if result.have_more_threads { PARKED } else { 0 });
            DEFAULT_UNPARK_TOKEN
        };
        // SAFETY: The key is our own address, and the closures neither panic nor park.
        unsafe { unpark_filter(address_of(self), filter, callback) };
    }

    /// Frees the word of `claim`, and wakes sleepers if it was the last thing in their way.
    fn release(&self, claim: usize) {
        if self.0.fetch_sub(claim, Release) == claim | PARKED {
            self.wake(|flag| {
                if flag == 0 {
                    self.0.fetch_and(!PARKED, Relaxed);
                }
            });
        }
    }
}

/// A mutex that waits as parking_lot's does.
pub(super) struct Barging(Word);

impl Lock for Barging {
    fn new() -> Self {
        Self(Word(AtomicUsize::new(0)))
    }

    fn write(&self, section: impl FnOnce()) {
        if self.0.replace(0, WRITER).is_err() {
            self.0.claim(WRITER, WRITER);
        }
        section();
        self.0.release(WRITER);
    }
}

/// A reader-writer lock in one word, which waits in the same way. A writer shuts out new readers,
/// and then waits for the old ones.
pub(super) struct OneWord(Word);

impl Lock for OneWord {
    fn new() -> Self {
        Self(Word(AtomicUsize::new(0)))
    }

    fn write(&self, section: impl FnOnce()) {
        if self.0.replace(0, WRITER).is_err() {
            self.0.claim(WRITER, WRITER);
            while self.0.0.load(Acquire) >= READER {
                spin_loop();
            }
        }
        section();
        self.0.release(WRITER);
    }

    fn read(&self, section: impl FnOnce()) {
        self.0.claim(READER, WRITER);
        section();
        self.0.release(READER);
    }
}
