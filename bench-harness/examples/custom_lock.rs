//! Checks a lock of one's own and races it against the built-in ones, on a workload of one's
//! own as well as theirs. Every flag of `bench-harness` works:
//!
//! ```text
//! cargo run --release --example custom_lock -- --locks yielding,parking_lot
//! ```

use std::process::ExitCode;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI64};

use bench_harness::lock_api::{GuardSend, RawMutex};
use bench_harness::{Access, Harness, Workload};

/// A spinlock that gives up the CPU after each failed attempt.
struct Yielding(AtomicBool);

// SAFETY: Only the thread whose swap finds `false` holds the lock. That swap's
// Acquire pairs with the Release of the previous holder's `unlock`.
unsafe impl RawMutex for Yielding {
    const INIT: Self = Self(AtomicBool::new(false));

    type Guard = GuardSend;

    fn lock(&self) -> GuardSend {
        loop {
            match self.try_lock() {
                Some(guard) => return guard,
                None => std::thread::yield_now(),
            }
        }
    }

    fn try_lock(&self) -> Option<GuardSend> {
        (!self.0.swap(true, Acquire)).then(GuardSend::new)
    }

    unsafe fn unlock(&self, _: GuardSend) {
        self.0.store(false, Release);
    }

    fn is_locked(&self) -> bool {
        // Relaxed: the answer is only a hint.
        self.0.load(Relaxed)
    }
}

/// Moves money between accounts under one lock. All accesses are relaxed,
/// because it is the lock's job to order them.
#[derive(Default)]
struct Bank {
    balances: [AtomicI64; 16],
}

impl Workload for Bank {
    /// The account that the thread draws on.
    type Worker = usize;

    fn worker(&self, thread: usize) -> usize {
        thread
    }

    fn next(&self, account: &mut usize) -> Access {
        *account = (*account + 5) % self.balances.len();
        Access::exclusive(0)
    }

    fn section(&self, account: &mut usize, _: Access) {
        for (account, amount) in [(*account, -10), (*account / 2, 10)] {
            let balance = &self.balances[account];
            balance.store(balance.load(Relaxed) + amount, Relaxed);
        }
    }

    fn check(&self, _: &[usize]) -> Result<(), String> {
        match self
            .balances
            .iter()
            .map(|balance| balance.load(Relaxed))
            .sum()
        {
            0_i64 => Ok(()),
            total => Err(format!("the books are off by {total}")),
        }
    }
}

fn main() -> ExitCode {
    Harness::new()
        .mutex::<Yielding>("yielding")
        .workload("bank", |_threads| Bank::default())
        .main()
}
