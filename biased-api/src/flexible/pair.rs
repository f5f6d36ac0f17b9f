//! The two-party lock between the owner and the guests that hold the N-thread lock.
//!
//! It is Dekker's algorithm with read and write flags. Each side adds its hold, fences, and enters
//! if the other side's holds allow. On a clash the owner keeps its flag up and the guest backs off.
//! The guest is then *owed* a turn, and the owner starts no new hold until it has had it. So
//! neither side starves, even among overlapping readers.
//!
//! Each owner has a whole two-party lock in its seat.
//!
//! 1. The current seat changes only under exclusive holds of the N-thread lock and of the guests'
//!    side. So it is fixed for as long as anyone holds the lock.
//! 2. A former owner that stalled passes through its old seat, finds that it is no longer the
//!    current one, and starts again as a guest.

use crate::rw::{Holds, Limit, Mode};
use crate::seats::{Seat, Seats};
use crate::threads;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::{mem::ManuallyDrop, ptr};
use lock_api::GuardNoSend;
use lock_support::internal::{AtomicU32, Bell, fence};
use std::thread::ThreadId;

// The turns of those who sleep.
const OWNER: u32 = 0;
const GUESTS: u32 = 1;

/// The state of a guard: that of the N-thread lock's guard, unless its holder is the owner.
pub struct Side<G> {
    /// Never dropped: that might release the N-thread lock and leave our hold behind.
    guest: Option<ManuallyDrop<G>>,
    _not_send: GuardNoSend,
}

impl<G> Side<G> {
    fn new(guest: Option<G>) -> Self {
        Self {
            guest: guest.map(ManuallyDrop::new),
            _not_send: GuardNoSend::new(),
        }
    }

    pub(super) fn map<H>(self, f: impl FnOnce(G) -> H) -> Side<H> {
        Side::new(self.guest.map(ManuallyDrop::into_inner).map(f))
    }
}

struct Dekker {
    /// The owner's holds. Only the owner writes it.
    owner: AtomicU32,
    /// The guests' holds, which the N-thread lock keeps compatible.
    guests: AtomicU32,
    /// The guests that are owed a turn. It affects only order, so it is `Relaxed`.
    owed: AtomicU32,
}

impl Dekker {
    #[inline]
    #[cfg_attr(loom, track_caller)]
    fn notify(&self, turn: u32) {
        Bell::of(self).ring(turn);
    }

    /// Waits as `turn` until `ready`, which only loads atomics, if `limit` allows waiting.
    #[inline]
    fn wait(&self, turn: u32, limit: Limit, ready: impl Fn() -> bool) -> bool {
        // SAFETY: Loading atomics neither panics nor parks.
        ready() || limit != Limit::Try && unsafe { Bell::of(self).wait_until(turn, None, ready) }
    }

    #[inline]
    fn set_owner_holds(&self, holds: u32) {
        // Release pairs with `owner_allows`.
        self.owner.store(holds, Release);
    }

    fn owner_allows(&self, mode: Mode) -> bool {
        // Acquire pairs with `set_owner_holds`.
        !Holds(self.owner.load(Acquire)).exclude(mode)
    }

    #[inline]
    fn owner_enters(&self, mode: Mode, limit: Limit) -> bool {
        let before = self.owner.load(Relaxed);
        let Some(after) = Holds(before).and(mode) else {
            return false;
        };
        // A guest that is owed a turn waits for any holds that we have, so we cannot wait for it.
        let patience = if before == 0 { limit } else { Limit::Try };
        if !self.wait(OWNER, patience, || self.owed.load(Relaxed) == 0) {
            return false;
        }
        self.set_owner_holds(after);
        // Pairs with the fence in `guest_tries`.
        fence(SeqCst);
        // Acquire pairs with `guest_trades`.
        let guests_allow = || !Holds(self.guests.load(Acquire)).exclude(mode);
        // Beside our own reads there can be no guest writer, only one that is about to back off.
        let entered = before != 0 || self.wait(OWNER, limit, guests_allow);
        if !entered {
            self.owner_trades(mode, 0);
        }
        entered
    }

    /// Trades the owner's hold in mode `from` for the holds `to`.
    #[inline]
    fn owner_trades(&self, from: Mode, to: u32) {
        self.set_owner_holds(self.owner.load(Relaxed) - Holds::of(from) + to);
        self.notify(GUESTS);
    }

    fn guest_tries(&self, mode: Mode) -> bool {
        if Holds(self.guests.fetch_add(Holds::of(mode), Relaxed)).readers() > u32::MAX >> 3 {
            // Forgotten guards have used up half the count. Unwinding would leak the N-thread lock.
            eprintln!("too many read guards of one RwLock");
            std::process::abort();
        }
        // Pairs with the fence in `owner_enters`.
        fence(SeqCst);
        let entered = self.owner_allows(mode);
        if !entered {
            self.guest_trades(mode, 0);
        }
        entered
    }

    fn guest_enters(&self, mode: Mode, limit: Limit) -> bool {
        if self.guest_tries(mode) {
            return true;
        }
        if limit == Limit::Try {
            return false;
        }
        self.owed.fetch_add(1, Relaxed);
        while self.wait(GUESTS, limit, || self.owner_allows(mode)) && !self.guest_tries(mode) {}
        self.owed.fetch_sub(1, Relaxed);
        self.notify(OWNER);
        true
    }

    /// Trades a guest's hold in mode `from` for the holds `to`, which are none or a larger number.
    fn guest_trades(&self, from: Mode, to: u32) {
        // Release pairs with `owner_enters`.
        match to {
            0 => self.guests.fetch_sub(Holds::of(from), Release),
            _ => self.guests.fetch_add(to - Holds::of(from), Release),
        };
        self.notify(OWNER);
    }
}

/// The two-party locks of the present and former owners.
pub(super) struct Pair(Seats<Dekker>);

impl Pair {
    pub(super) const fn new() -> Self {
        Self(Seats::new())
    }

    /// Takes the lock in `mode`, as the owner or else by way of the N-thread lock. `limit` is `Try`
    /// or `NONE`, and `lock` keeps to it.
    #[inline]
    pub(super) fn enter<G>(
        &self,
        mode: Mode,
        limit: Limit,
        lock: impl FnOnce() -> Option<G>,
        unlock: impl FnOnce(G),
    ) -> Option<Side<G>> {
        if let Some(seat) = self.0.current()
            && seat.token() == threads::token()
            && seat.owner_enters(mode, limit)
        {
            if self.is_current(seat) {
                return Some(Side::new(None));
            }
            seat.owner_trades(mode, 0);
        }
        // An owner whose own holds are in the way comes here too, and waits for them like anyone.
        let guard = lock()?;
        if self
            .0
            .current()
            .is_none_or(|seat| seat.guest_enters(mode, limit))
        {
            return Some(Side::new(Some(guard)));
        }
        unlock(guard);
        None
    }

    #[inline]
    fn is_current(&self, seat: &Seat<Dekker>) -> bool {
        self.0
            .current()
            .is_some_and(|current| ptr::eq(current, seat))
    }

    /// Trades the hold in mode `from` that `side` stands for, for the holds `to`. A guest must
    /// change its hold of the N-thread lock afterwards.
    #[inline]
    pub(super) fn trade<G>(&self, side: &Side<G>, from: Mode, to: u32) {
        match (self.0.current(), &side.guest) {
            (Some(seat), None) => seat.owner_trades(from, to),
            (Some(seat), Some(_)) => seat.guest_trades(from, to),
            (None, _) => {}
        }
    }

    /// Makes the calling thread the owner if the lock is free. `try_lock` and `unlock` are the
    /// N-thread lock's.
    ///
    /// # Safety
    ///
    /// `try_lock` must lock exclusively.
    pub(super) unsafe fn transfer<G>(
        &self,
        try_lock: impl FnOnce() -> Option<G>,
        unlock: impl FnOnce(G),
    ) -> bool {
        let Some(token) = threads::enrol() else {
            return false;
        };
        if self.0.current().is_some_and(|seat| seat.token() == token) {
            return true;
        }
        let Some(guard) = try_lock() else {
            return false;
        };
        let old = self.0.current();
        let is_free = old.is_none_or(|seat| seat.guest_tries(Mode::Exclusive));
        if is_free {
            let new = || Dekker {
                owner: AtomicU32::new(0),
                guests: AtomicU32::new(0),
                owed: AtomicU32::new(0),
            };
            // SAFETY: Only the exclusive holder of the N-thread lock gets here.
            unsafe { self.0.seat(token, new) };
            old.inspect(|seat| seat.guest_trades(Mode::Exclusive, 0));
        }
        unlock(guard);
        is_free
    }

    pub(super) fn owner(&self) -> Option<ThreadId> {
        threads::identify(self.0.current()?.token()).map(|owner| owner.id)
    }

    /// Whether the owner holds the lock, or is about to.
    pub(super) fn owner_holds(&self) -> bool {
        self.0
            .current()
            .is_some_and(|seat| seat.owner.load(Relaxed) != 0)
    }
}
