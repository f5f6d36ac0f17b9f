//! Lends an ordinary lock, the *base*, to one thread.
//!
//! For as long as the bias lasts the base stays locked exclusively, so every guest's fast path
//! fails by itself, and the owner keeps what it really holds in its seat. Revoking *settles* the
//! bias: it turns the base into whatever the seat says is held. After that there is only the base,
//! so all waiting, fairness and timing out are the base's, and nobody ever waits for an idle owner.
//!
//! | `word`          | Meaning                                                     |
//! |-----------------|-------------------------------------------------------------|
//! | `n * VISITOR`   | unbiased, with `n` threads that may wait in the base        |
//! | a token         | biased to that thread, which has the first seat             |
//! | token + `AWAY`  | biased to that thread, which has another seat               |
//! | `asked(either)` | one guest has asked that thread for the lock back           |
//! | `CHANGING`      | one thread is taking or settling a bias                     |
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
//! 3. Settling leaves one visitor, the thread that asked. So the lock cannot be biased and asked
//!    for again behind that thread's back, which would make its barrier stale.
//! 4. A bias is taken only when the lock is free, so while it lasts every hold is in the seat.
//!
//! The first seat keeps its holds in the lock itself: a store through a loaded pointer doubled the
//! owner's cost. A former owner gives its seat up when it next visits, or exits. So later owners
//! need another seat only while an earlier one is alive and has stayed away.

use super::policy::{Level, Run};
use crate::barrier;
use crate::seats::{Seat, Seats};
use crate::threads::{self, NOBODY, SPARE_BITS, TOKEN_TAG};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use lock_support::internal::{
    AtomicU8, AtomicU16, AtomicUsize, MODEL, Stall, abort_on_unwind, assume_unshared, now,
    retry_quickly, spin_for,
};
use std::cell::Cell;
use std::panic::RefUnwindSafe;
use std::thread::ThreadId;
use std::time::{Duration, Instant};

const TAG_MASK: usize = 0b11;
const UNBIASED_TAG: usize = 0b00;
const ASKED_TAG: usize = 0b10;
const CHANGING: usize = 0b11;
const VISITOR: usize = 0b100;
const AWAY: usize = 0b100;
const _: () = assert!(TAG_MASK | AWAY == SPARE_BITS && TOKEN_TAG == 0b01);

/// How long a guest waits for an answer before it pays for a barrier, which costs some 10 µs.
const ASK: Duration = Duration::from_micros(2);
/// How long a guest waits if the system refuses the barrier, before it panics.
const LAST_RESORT: Duration = Duration::from_secs(1);

fn asked(biased: usize) -> usize {
    biased & !TAG_MASK | ASKED_TAG
}

/// The token in a biased `word`.
fn token_in(word: usize) -> usize {
    word & !AWAY
}

/// A lock that can be lent.
///
/// # Safety
///
/// `seize` must take the lock exclusively, and both methods must order as acquiring and releasing
/// do.
pub(super) unsafe trait Base {
    /// Takes the lock exclusively if it is free.
    fn seize(&self) -> bool;

    /// Turns the exclusive hold from `seize` into `holds`, where zero means none.
    ///
    /// # Safety
    ///
    /// The lock must be seized, and is no longer.
    unsafe fn settle(&self, holds: u8);
}

/// What is in a seat.
struct Ledger {
    /// What the owner holds, in the base's encoding. Only the owner writes it.
    holds: AtomicU8,
    /// What the last settlement took the holds to be. `word` orders it.
    settled: AtomicU8,
    /// The lock's [`Level`], which passes from seat to seat. It is only advice.
    level: AtomicU8,
    /// When the bias was taken.
    since: Cell<Instant>,
}

// SAFETY: `since` is used only by the thread that set `word` to `CHANGING`.
unsafe impl Sync for Ledger {}
impl RefUnwindSafe for Ledger {}

pub(super) struct Biased<B> {
    word: AtomicUsize,
    seats: Seats<Ledger>,
    /// Stands in for the first seat's `holds`.
    home: AtomicU8,
    // The parts of a `Run`, laid out here so that they pack with `home`.
    run_thread: AtomicU8,
    run_length: AtomicU16,
    pub(super) base: B,
}

/// Counts as a visitor in `word` until it is dropped.
pub(super) struct Visit<'a>(&'a AtomicUsize);

impl Drop for Visit<'_> {
    fn drop(&mut self) {
        // Release pairs with `take_bias`, so that we are done with our seat before it is reused.
        self.0.fetch_sub(VISITOR, Release);
    }
}

/// The owner's side.
impl<B: Base> Biased<B> {
    pub(super) const fn new(base: B) -> Self {
        Self {
            word: AtomicUsize::new(0),
            seats: Seats::new(),
            home: AtomicU8::new(0),
            run_thread: AtomicU8::new(0),
            run_length: AtomicU16::new(0),
            base,
        }
    }

    /// The two common ways in, for inlining: an owner in the first seat takes its only hold,
    /// `hold`, or `try_base` succeeds.
    #[inline(always)]
    pub(super) fn acquire_quickly(&self, hold: u8, try_base: impl FnOnce(&B) -> bool) -> bool {
        let token = threads::token();
        // A thread that has never had a bias need not look. Reading a contended line just before
        // writing it fetches it twice, which cost a quarter of the throughput with no dominant
        // thread.
        if token == NOBODY {
            core::hint::cold_path();
            return try_base(&self.base);
        }
        let word = self.word.load(Relaxed);
        if word == token && self.home.load(Relaxed) == 0 {
            return self.commit(&self.home, hold, token);
        }
        // Not rare, but this keeps the owner's path free of jumps.
        core::hint::cold_path();
        word & TAG_MASK == UNBIASED_TAG && try_base(&self.base)
    }

    /// The two common ways out, for inlining: an owner in the first seat gives up its only hold,
    /// which is `hold` or, if that is `None`, exclusive; or the lock is unbiased and `release`
    /// runs.
    #[inline(always)]
    pub(super) fn release_quickly(&self, hold: Option<u8>, release: impl FnOnce(&B)) -> bool {
        let (word, token) = (self.snapshot(), threads::token());
        if word == token && hold.is_none_or(|hold| self.home.load(Relaxed) == hold) {
            return self.commit(&self.home, 0, token);
        }
        core::hint::cold_path();
        if word & TAG_MASK != UNBIASED_TAG {
            return false;
        }
        let is_long = self.run().extend();
        release(&self.base);
        if is_long {
            self.consider_bias();
        }
        true
    }

    /// If the caller is the owner, changes its holds to `change` of them, which must differ or be
    /// `None`. Otherwise returns `false`, and the caller must use the base.
    #[inline(always)]
    pub(super) fn step(&self, change: impl FnOnce(u8) -> Option<u8>) -> bool {
        // The seat is read first. Only we can bias the lock to us, so if it still is after that,
        // the seat is ours.
        let Some(seat) = self.seats.current() else {
            return false;
        };
        let word = self.word.load(Relaxed);
        token_in(word) == threads::token() && {
            let holds = if word & AWAY == 0 {
                &self.home
            } else {
                &seat.holds
            };
            change(holds.load(Relaxed)).is_some_and(|to| self.commit(holds, to, word))
        }
    }

    #[inline(always)]
    fn commit(&self, holds: &AtomicU8, to: u8, word: usize) -> bool {
        // Release pairs with the load in `settle`.
        holds.store(to, Release);
        // Pairs with the barrier in `revoke`.
        barrier::light_fence();
        // Relaxed: if this passes, nobody else has held the lock since we took the bias.
        self.word.load(Relaxed) == word || self.was_settled_as(to)
    }

    /// Whether the settlement that raced with our step took in the new `holds`.
    #[cold]
    #[inline(never)]
    fn was_settled_as(&self, holds: u8) -> bool {
        abort_on_unwind(|| {
            let (_visit, seat) = self.visit_and_vacate();
            seat.expect("an owner has a seat").settled.load(Relaxed) == holds
        })
    }

    #[cold]
    #[inline(never)]
    fn consider_bias(&self) {
        if self.run().earns(self.level()) {
            self.take_bias();
        }
    }

    /// Biases a free, unbiased lock to the calling thread.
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
            let word = if self.base.seize() {
                self.sit_down(token)
            } else {
                0
            };
            // Release pairs with the guests' loads, for the seat and our registration.
            self.word.store(word, Release);
            word != 0
        })
    }

    /// Gives the caller, who has seized the base, an empty seat. Returns the `word` that says so.
    fn sit_down(&self, token: usize) -> usize {
        let level = self.level();
        let ledger = || Ledger {
            holds: AtomicU8::new(0),
            settled: AtomicU8::new(0),
            level: AtomicU8::new(0),
            since: Cell::new(now()),
        };
        // SAFETY: While `word` is `CHANGING` nobody else walks the seats.
        let seat = unsafe { self.seats.seat(token, ledger) };
        let word = if seat.is_first() { token } else { token | AWAY };
        assume_unshared(&seat.settled);
        self.holds(word).store(0, Relaxed);
        seat.level.store(level.0, Relaxed);
        seat.since.set(now());
        self.run().restart();
        word
    }

    pub(super) fn move_bias_here(&self) -> bool {
        if token_in(self.word.load(Relaxed)) == threads::token() {
            return true;
        }
        if self.owner_is_in_the_way(|holds| holds != 0) {
            return false;
        }
        drop(self.visit());
        self.take_bias()
    }
}

/// The guests' side.
impl<B: Base> Biased<B> {
    #[inline]
    pub(super) fn is_unbiased(&self) -> bool {
        self.snapshot() & TAG_MASK == UNBIASED_TAG
    }

    /// The base, once what the caller holds is in it, where that then stays, by (4).
    #[inline]
    pub(super) fn base_with_holds(&self) -> &B {
        if !self.is_unbiased() {
            core::hint::cold_path();
            abort_on_unwind(|| drop(self.visit()));
        }
        &self.base
    }

    /// Retries `try_base` for a moment if the lock is unbiased. That cannot sleep, so it saves the
    /// two atomic operations of a visit.
    pub(super) fn retry_base(&self, try_base: impl Fn(&B) -> bool) -> bool {
        !MODEL && self.is_unbiased() && retry_quickly(|| try_base(&self.base))
    }

    /// Ends any bias, and keeps the lock unbiased until the visit is dropped.
    pub(super) fn visit(&self) -> Visit<'_> {
        self.visit_and_vacate().0
    }

    /// Also returns the seat that the caller has given up, which stays as it is during the visit.
    fn visit_and_vacate(&self) -> (Visit<'_>, Option<&Seat<Ledger>>) {
        let token = threads::token();
        let mut stall = Stall::default();
        let visit = loop {
            let word = self.word.load(Relaxed);
            if word & TAG_MASK == UNBIASED_TAG {
                if let Some(visit) = self.join(word) {
                    break visit;
                }
            } else if word == CHANGING {
                stall.wait();
            } else if token_in(word) == token {
                if self.settle(word, None) {
                    break Visit(&self.word);
                }
            } else if word & TAG_MASK == TOKEN_TAG {
                // Acquire pairs with the store in `take_bias`.
                if self
                    .word
                    .compare_exchange(word, asked(word), Acquire, Relaxed)
                    .is_ok()
                {
                    break self.revoke(word);
                }
            } else if token_in(word) == asked(token) {
                // The answer: we are between steps, so our holds are final.
                self.settle(word, None);
            } else {
                stall.wait();
            }
        };
        // SAFETY: By (2) nobody takes a seat during our visit.
        (visit, unsafe { self.seats.vacate(token) })
    }

    fn join(&self, word: usize) -> Option<Visit<'_>> {
        // Acquire pairs with the stores that end `CHANGING`.
        let joined = self
            .word
            .compare_exchange(word, word + VISITOR, Acquire, Relaxed);
        joined.is_ok().then(|| Visit(&self.word))
    }

    /// Sees through the revocation of the bias in `word`, which the caller has asked for.
    fn revoke(&self, word: usize) -> Visit<'_> {
        let (started, mut stall) = (now(), Stall::default());
        let answered = || self.word.load(Relaxed) != asked(word);
        if !spin_for(ASK, answered) {
            let owner = || threads::identify(token_in(word));
            let mut is_fenced = owner().is_none_or(|owner| barrier::force_on(owner.os));
            while !is_fenced && !answered() {
                // Relaxed: a read-modify-write carries the release in `take_bias` along.
                let withdraw = || {
                    self.word
                        .compare_exchange(asked(word), word, Relaxed, Relaxed)
                };
                assert!(
                    now() - started < LAST_RESORT || withdraw().is_err(),
                    "cannot revoke a lock's bias: membarrier and sched_setaffinity are refused and \
                     the owner does not answer; call biased_api::disable_process_barrier at start-up"
                );
                stall.wait();
                is_fenced = owner().is_none();
            }
            self.settle(asked(word), Some(started));
        }
        while !self.is_unbiased() {
            stall.wait();
        }
        Visit(&self.word)
    }

    /// Ends the bias if `word` is unchanged. The caller is the owner, or a guest that began to
    /// revoke at `forced_from` and has fenced the owner.
    fn settle(&self, word: usize, forced_from: Option<Instant>) -> bool {
        // Relaxed: the caller took this bias, or acquired it when it asked.
        if self
            .word
            .compare_exchange(word, CHANGING, Relaxed, Relaxed)
            .is_err()
        {
            return false;
        }
        // Acquire pairs with the store in `commit`.
        let holds = self.holds(word).load(Acquire);
        let seat = self.seat();
        seat.settled.store(holds, Relaxed);
        seat.level.store(
            self.level().after_bias(seat.since.get(), forced_from).0,
            Relaxed,
        );
        // SAFETY: The base has been seized since `take_bias`, and only we got to `CHANGING`.
        unsafe { self.base.settle(holds) };
        // Release pairs with whoever next finds the lock unbiased.
        self.word.store(VISITOR, Release);
        true
    }
}

/// Looking without touching.
impl<B: Base> Biased<B> {
    /// Returns `if_biased` of the owner's holds, or else `if_unbiased` of the base.
    pub(super) fn inspect<T>(
        &self,
        if_biased: impl FnOnce(u8) -> T,
        if_unbiased: impl FnOnce(&B) -> T,
    ) -> T {
        let mut stall = Stall::default();
        loop {
            let word = self.snapshot();
            match word & TAG_MASK {
                CHANGING => stall.wait(),
                UNBIASED_TAG => {
                    // A visit keeps a new bias from passing for a holder.
                    if let Some(_visit) = self.join(word) {
                        return if_unbiased(&self.base);
                    }
                }
                _ => return if_biased(self.holds(word).load(Relaxed)),
            }
        }
    }

    /// Whether the lock is unbiased and `test` holds for the base. It never waits, and so may return
    /// `false` for no reason.
    pub(super) fn is_unbiased_and(&self, test: impl FnOnce(&B) -> bool) -> bool {
        let word = self.snapshot();
        word & TAG_MASK == UNBIASED_TAG && self.join(word).is_some_and(|_visit| test(&self.base))
    }

    /// Whether the owner's holds are such that `conflicts`, which a `try_lock` can tell without
    /// revoking the bias.
    pub(super) fn owner_is_in_the_way(&self, conflicts: impl FnOnce(u8) -> bool) -> bool {
        let word = self.snapshot();
        word & TAG_MASK == TOKEN_TAG && conflicts(self.holds(word).load(Relaxed))
    }

    pub(super) fn owner(&self) -> Option<ThreadId> {
        threads::identify(token_in(self.snapshot())).map(|owner| owner.id)
    }

    #[inline(always)]
    fn snapshot(&self) -> usize {
        // Acquire pairs with the store in `take_bias`, for the seat and the owner's registration,
        // and with the one in `settle`, for the base.
        self.word.load(Acquire)
    }

    /// Where the holds of the bias in `word` are.
    fn holds(&self, word: usize) -> &AtomicU8 {
        if word & AWAY == 0 {
            &self.home
        } else {
            &self.seat().holds
        }
    }

    fn seat(&self) -> &Seat<Ledger> {
        self.seats.current().expect("a biased lock has a seat")
    }

    fn level(&self) -> Level {
        self.seats
            .current()
            .map_or(Level::FIRST, |seat| Level(seat.level.load(Relaxed)))
    }

    #[inline]
    fn run(&self) -> Run<'_> {
        Run {
            length: &self.run_length,
            thread: &self.run_thread,
        }
    }
}
