//! Lends an ordinary lock, the *base*, to one thread.
//!
//! For as long as the bias lasts the base stays locked exclusively, so every guest's fast path fails
//! by itself, and the owner keeps what it really holds in its seat. Revoking *settles* the bias: it
//! turns the base into whatever the seat says is held. After that there is only the base, so all
//! waiting, fairness and timing out are the base's, and nobody ever waits for an idle owner.
//!
//! | `word`             | Meaning                                               |
//! |--------------------|-------------------------------------------------------|
//! | `n * VISITOR`      | unbiased, with `n` threads that may wait in the base  |
//! | a token            | biased to that thread                                 |
//! | `asked(token)`     | one guest has asked that thread for the lock back     |
//! | `CHANGING`         | one thread is taking or settling a bias               |
//!
//! ```text
//! owner's step                      guest
//!   check `word` is its token         set `word` to asked
//!   store the new holds               process barrier, unless the owner answers first
//!   light fence                       load the holds, and settle
//!   check `word` again
//! ```
//!
//! 1. If the owner's second check passes, the guest will load the new holds. If it fails, the guest
//!    loaded the old or the new, and leaves a note in the seat of which.
//! 2. A bias is taken only when there are no visitors, so nobody sleeps in a base that is lent.
//! 3. Settling leaves one visitor, the thread that asked. So the lock cannot be biased and asked for
//!    again behind that thread's back, which would make its barrier stale.
//! 4. A bias is taken only when the lock is free, so while it lasts every hold is in the seat.

use super::policy::Policy;
use crate::barrier;
use crate::seats::{Seat, Seats};
use crate::threads::{self, TAG_MASK, TOKEN_TAG};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::internal::{
    AtomicU32, AtomicUsize, MODEL, abort_on_unwind, light_fence, now, spin_for, yield_now,
};
use std::cell::Cell;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

const UNBIASED_TAG: usize = 0b00;
const ASKED_TAG: usize = 0b10;
const CHANGING: usize = 0b11;
const VISITOR: usize = TAG_MASK + 1;

/// How long a guest waits for an answer before it pays for a barrier, which costs some 10 µs.
const ASK: Duration = Duration::from_micros(2);
/// An owner that answers cannot see how long the guest has waited: about two cache misses each way.
const ANSWER_COST: Duration = Duration::from_nanos(400);
/// How long a guest waits if the system refuses the barrier, before it panics.
const LAST_RESORT: Duration = Duration::from_secs(1);

fn asked(token: usize) -> usize {
    token & !TAG_MASK | ASKED_TAG
}

/// A lock that can be lent.
///
/// # Safety
///
/// `seize` must take the lock exclusively, and both methods must order as acquiring and releasing do.
pub(super) unsafe trait Base {
    /// Takes the lock exclusively if it is free.
    fn seize(&self) -> bool;

    /// Turns the exclusive hold from `seize` into `holds`, where zero means none.
    ///
    /// # Safety
    ///
    /// The lock must be seized, and is no longer.
    unsafe fn settle(&self, holds: u32);
}

struct Ledger {
    /// What the owner holds, in the base's encoding. Only the owner writes it.
    holds: AtomicU32,
    /// What the last settlement took `holds` to be. `word` orders it.
    settled: AtomicU32,
    /// When the bias was taken.
    since: Cell<Instant>,
}

// SAFETY: `since` is used only by the thread that set `word` to `CHANGING`.
unsafe impl Sync for Ledger {}

/// What became of an attempt to act as the owner.
#[derive(PartialEq)]
pub(super) enum Step {
    Done,
    /// The caller must use the base.
    NotDone,
}

pub(super) struct Biased<B> {
    word: AtomicUsize,
    seats: Seats<Ledger>,
    policy: Policy,
    pub(super) base: B,
}

/// Counts as a visitor in `word` until it is dropped.
pub(super) struct Visit<'a>(&'a AtomicUsize);

impl Drop for Visit<'_> {
    fn drop(&mut self) {
        // Release pairs with `take_bias`, so that our use of the base comes before the next bias.
        self.0.fetch_sub(VISITOR, Release);
    }
}

impl<B: Base> Biased<B> {
    pub(super) const fn new(base: B) -> Self {
        Self {
            word: AtomicUsize::new(0),
            seats: Seats::new(),
            policy: Policy::new(),
            base,
        }
    }

    /// If the caller is the owner, changes its holds to `change` of them, which must differ or be
    /// `None`.
    #[inline(always)]
    pub(super) fn step(&self, change: impl FnOnce(u32) -> Option<u32>) -> Step {
        // The seat is read first. Only we can bias the lock to us, so if it still is after that, the
        // seat is ours.
        let (seat, token) = (self.seats.current(), threads::token());
        if self.word.load(Relaxed) != token {
            return Step::NotDone;
        }
        // SAFETY: We set the seat before we put our token in `word`.
        let seat = unsafe { seat.unwrap_unchecked() };
        let Some(holds) = change(seat.holds.load(Relaxed)) else {
            return Step::NotDone;
        };
        // Release pairs with the load in `settle`.
        seat.holds.store(holds, Release);
        // Pairs with the barrier in `revoke`.
        light_fence();
        // Relaxed: nobody else has held the lock since we took the bias. The light fence keeps the
        // critical section's code behind the store, and its stores depend on this branch.
        if self.word.load(Relaxed) == token {
            Step::Done
        } else {
            self.interrupted(seat, holds)
        }
    }

    /// Finds out whether the settlement that raced with our step took in its `holds`.
    #[cold]
    #[inline(never)]
    fn interrupted(&self, seat: &Seat<Ledger>, holds: u32) -> Step {
        self.unbias_for_guard();
        if seat.settled.load(Relaxed) == holds {
            Step::Done
        } else {
            Step::NotDone
        }
    }

    #[inline]
    pub(super) fn is_unbiased(&self) -> bool {
        // Acquire pairs with the store in `settle`.
        self.word.load(Acquire) & TAG_MASK == UNBIASED_TAG
    }

    /// Makes sure that what the caller holds is in the base, where it then stays, by (4).
    #[inline]
    pub(super) fn move_holds_to_base(&self) {
        if !self.is_unbiased() {
            self.unbias_for_guard();
        }
    }

    #[cold]
    #[inline(never)]
    fn unbias_for_guard(&self) {
        abort_on_unwind(|| drop(self.visit()));
    }

    /// Runs `release` on the base, and takes the bias if the caller has now earned it.
    #[inline]
    pub(super) fn release_base(&self, release: impl FnOnce(&B)) {
        self.move_holds_to_base();
        let earned = self.policy.count();
        release(&self.base);
        if earned {
            self.take_bias();
        }
    }

    /// Returns `if_biased` of the owner's holds, or else `if_unbiased` of the base.
    pub(super) fn inspect<T>(
        &self,
        if_biased: impl FnOnce(u32) -> T,
        if_unbiased: impl FnOnce(&B) -> T,
    ) -> T {
        let mut stalls = 0;
        loop {
            // Acquire pairs with the store in `take_bias`, for the seat.
            let word = self.word.load(Acquire);
            match word & TAG_MASK {
                CHANGING => stall(&mut stalls),
                UNBIASED_TAG => {
                    // A visit keeps a new bias from passing for a holder.
                    if let Some(_visit) = self.join(word) {
                        return if_unbiased(&self.base);
                    }
                }
                _ => return if_biased(self.seat().holds.load(Relaxed)),
            }
        }
    }

    /// Whether the owner's holds are such that `conflicts`, which a `try_lock` can tell without
    /// revoking the bias.
    pub(super) fn owner_is_in_the_way(&self, conflicts: impl FnOnce(u32) -> bool) -> bool {
        // Acquire pairs with the store in `take_bias`, for the seat.
        self.word.load(Acquire) & TAG_MASK == TOKEN_TAG
            && conflicts(self.seat().holds.load(Relaxed))
    }

    /// Ends any bias, and keeps the lock unbiased until the visit is dropped.
    pub(super) fn visit(&self) -> Visit<'_> {
        let token = threads::token();
        let mut stalls = 0;
        loop {
            let word = self.word.load(Relaxed);
            if word & TAG_MASK == UNBIASED_TAG {
                if let Some(visit) = self.join(word) {
                    return visit;
                }
            } else if word == token {
                if self.settle(token, now()) {
                    return Visit(&self.word);
                }
            } else if word & TAG_MASK == TOKEN_TAG {
                // Acquire pairs with the store in `take_bias`, so that we find the owner registered.
                if self
                    .word
                    .compare_exchange(word, asked(word), Acquire, Relaxed)
                    .is_ok()
                {
                    return self.revoke(word);
                }
            } else if word == asked(token) {
                // The answer: we are between steps, so our holds are final.
                self.settle(word, now());
            } else {
                stall(&mut stalls);
            }
        }
    }

    fn join(&self, word: usize) -> Option<Visit<'_>> {
        // Acquire pairs with the stores that end `CHANGING`.
        let joined = self
            .word
            .compare_exchange(word, word + VISITOR, Acquire, Relaxed);
        joined.is_ok().then(|| Visit(&self.word))
    }

    /// Sees through the revocation that the caller has asked `owner` for.
    fn revoke(&self, owner: usize) -> Visit<'_> {
        let started = now();
        let answered = || self.word.load(Relaxed) != asked(owner);
        if !spin_for(ASK, answered) {
            let mut stalls = 0;
            let mut is_fenced = threads::identify(owner).is_none_or(|it| barrier::force_on(it.os));
            while !is_fenced && !answered() {
                // Release passes on what we acquired when we asked.
                let withdraw = || {
                    self.word
                        .compare_exchange(asked(owner), owner, Release, Relaxed)
                };
                assert!(
                    now() - started < LAST_RESORT || withdraw().is_err(),
                    "cannot revoke a lock's bias: membarrier and sched_setaffinity are refused and \
                     the owner does not answer; call biased_api::disable_process_barrier at start-up"
                );
                stall(&mut stalls);
                is_fenced = threads::identify(owner).is_none();
            }
            self.settle(asked(owner), started);
        }
        let mut stalls = 0;
        while !self.is_unbiased() {
            stall(&mut stalls);
        }
        Visit(&self.word)
    }

    /// Ends the bias if `word` is still `from`. The caller is the owner, or has fenced it.
    fn settle(&self, from: usize, started: Instant) -> bool {
        // Relaxed: the caller took this bias, or acquired it when it asked.
        if self
            .word
            .compare_exchange(from, CHANGING, Relaxed, Relaxed)
            .is_err()
        {
            return false;
        }
        let seat = self.seat();
        // Acquire pairs with the store in `step`.
        let holds = seat.holds.load(Acquire);
        seat.settled.store(holds, Relaxed);
        let cost = (now() - started).max(ANSWER_COST);
        self.policy.judge(started - seat.since.get(), cost);
        // SAFETY: The base has been seized since `take_bias`, and only we got to `CHANGING`.
        unsafe { self.base.settle(holds) };
        // Release pairs with whoever next finds the lock unbiased.
        self.word.store(VISITOR, Release);
        true
    }

    /// Biases a free, unbiased lock to the calling thread.
    #[cold]
    #[inline(never)]
    fn take_bias(&self) -> bool {
        abort_on_unwind(|| {
            let Some(token) = barrier::is_available().then(threads::enrol).flatten() else {
                return false;
            };
            // Acquire pairs with `Visit::drop`.
            if self
                .word
                .compare_exchange(0, CHANGING, Acquire, Relaxed)
                .is_err()
            {
                return false;
            }
            let seized = self.base.seize();
            if seized {
                let ledger = || Ledger {
                    holds: AtomicU32::new(0),
                    settled: AtomicU32::new(0),
                    since: Cell::new(now()),
                };
                // SAFETY: We hold the base exclusively.
                let seat = unsafe { self.seats.seat(token, ledger) };
                seat.holds.store(0, Relaxed);
                seat.since.set(now());
            }
            // Release pairs with the guests' loads, for the seat and our registration.
            self.word.store(if seized { token } else { 0 }, Release);
            seized
        })
    }

    pub(super) fn move_bias_here(&self) -> bool {
        if self.word.load(Relaxed) == threads::token() {
            return true;
        }
        if self.owner_is_in_the_way(|holds| holds != 0) {
            return false;
        }
        drop(self.visit());
        self.take_bias()
    }

    pub(super) fn owner(&self) -> Option<ThreadId> {
        // Acquire pairs with the store in `take_bias`, so that we find the owner registered.
        threads::identify(self.word.load(Acquire)).map(|owner| owner.id)
    }

    fn seat(&self) -> &Seat<Ledger> {
        self.seats.current().expect("a biased lock has a seat")
    }
}

/// Waits a little for a thread that is changing the bias. That takes a few instructions or one
/// system call, unless the thread is preempted, and then it may need our core.
fn stall(stalls: &mut u32) {
    *stalls += 1;
    match *stalls {
        ..64 => lock_support::internal::spin_loop(),
        _ if *stalls < 128 || MODEL => yield_now(),
        _ => thread::sleep(Duration::from_micros(50)),
    }
}
