//! The two-party lock between the owner and the guests that hold the N-thread lock.
//!
//! It is Dekker's algorithm with read and write flags. Each side adds its hold, fences, and enters
//! if the other side's holds allow. On a clash the owner keeps its flag up and the guest backs off.
//! The guest is then *owed* a turn, and the owner starts no new hold until it has had it. So
//! neither side starves, even among overlapping readers.
//!
//! ```text
//! owner                           guest                      transfer
//!   announce a step in its mode     add to `guests`            empty `owner`
//!   fence                           fence                      fence
//!   check `owner` is itself         check the owner's          check the old owner's
//!   add to `holds`, end the step      step, then `holds`         step, then `holds`
//!   check `guests`                                             fill `owner`
//! ```
//!
//! 1. The owner's flag is its announcement and then `holds`. So one fence serves against guests and
//!    transfers alike, and no former owner writes `holds` late.
//! 2. The owner changes only under an exclusive hold of the N-thread lock, while neither side holds.
//! 3. A guest releases the N-thread lock first and its flag last, and the next guest waits for that
//!    flag too. So nobody can enter, and then free the lock, while an unlock is still using it.

use crate::holds::Holds;
use crate::threads::{self, OwnerSlot, Token};
use bounded_api::internal::{Limit, Mode};
use core::mem::ManuallyDrop;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use lock_api::GuardNoSend;
use lock_support::internal::{
    AtomicBool, AtomicU32, Backstop, HAS_CLOCK, Heard, Signal, Stamp, fence, is_prepared_to_sleep,
    note_plain_release, poll, prepare_to_sleep,
};
use std::thread::ThreadId;

/// About what it costs to go to sleep and be woken on a core that is in use.
const SPIN_ROUNDS: u32 = 16;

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

pub(super) struct Pair {
    owner: OwnerSlot,
    /// The owner's holds. Only the owner writes it.
    holds: AtomicU32,
    /// The guests' holds, if there is an owner.
    guests: AtomicU32,
    /// The guests that are owed a turn. It affects only order, so it is `Relaxed`.
    owed: AtomicU32,
    /// Whether a thread of either side may be asleep. A change can miss that it has just been
    /// raised, so sleepers set a [`Backstop`], and it is `Relaxed`.
    has_sleepers: AtomicBool,
}

/// Ends a guest's hold in that mode when it is dropped.
struct GuestFlag<'a>(&'a Pair, Mode);

impl Drop for GuestFlag<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.guest_trades(self.1, 0);
    }
}

/// Each side's flag.
impl Pair {
    /// Makes `change`, which may let a waiter in, and wakes the waiters.
    #[inline]
    #[cfg_attr(lock_models, track_caller)]
    fn notify_of(&self, change: impl FnOnce()) {
        let signal = self.signal();
        // Without a clock there is no backstop.
        let wakes = self.has_sleepers.load(Relaxed) || !HAS_CLOCK;
        if wakes {
            self.has_sleepers.store(false, Relaxed);
        }
        change();
        match wakes {
            true => signal.wake(false),
            false => note_plain_release(),
        }
    }

    #[inline]
    fn signal(&self) -> Signal {
        Signal::of::<0, _>(&self.owed)
    }

    /// Waits until `ready`, which only loads atomics, if `limit` allows waiting.
    #[inline]
    fn wait(&self, limit: Limit, ready: impl Fn() -> bool) -> bool {
        ready() || limit != Limit::Try && self.sleep_until(&ready)
    }

    #[cold]
    fn sleep_until(&self, ready: &dyn Fn() -> bool) -> bool {
        let mut timer = Backstop::FIRST;
        let join = || {
            self.has_sleepers.store(true, Relaxed);
            // A change that is under way shows within a moment.
            !poll(1, ready)
        };
        while !poll(SPIN_ROUNDS, ready) {
            let (signal, length) = (self.signal(), Some(timer.length()));
            // SAFETY: We borrow the lock, and the closures only use atomics.
            if unsafe { signal.sleep(Stamp::now(), length, None, join, || ()) } == Heard::Timer {
                timer.lengthen();
            }
        }
        true
    }

    /// What the owner announces on its way to a hold in `mode`.
    #[inline]
    fn key(&self, mode: Mode) -> usize {
        core::ptr::from_ref(self).addr() + usize::from(mode == Mode::Exclusive)
    }

    fn owner_allows(&self, owner: Token, mode: Mode) -> bool {
        let step = owner.step();
        let clashes = |theirs| step == self.key(theirs) && Holds(Holds::of(theirs)).exclude(mode);
        // Acquire pairs with `owner_trades`.
        let holds = Holds(self.holds.load(Acquire));
        !(clashes(Mode::Shared) || clashes(Mode::Exclusive) || holds.exclude(mode))
    }

    #[inline]
    fn guests_allow(&self, mode: Mode) -> bool {
        // Acquire pairs with `guest_trades`.
        !Holds(self.guests.load(Acquire)).exclude(mode)
    }

    /// Returns `false` if the caller is not the owner, or its own holds are in the way.
    #[inline]
    fn owner_enters(&self, mode: Mode, limit: Limit) -> bool {
        // Only we can make ourselves the owner, so if we still are in the step, these were ours.
        let before = self.holds.load(Relaxed);
        let Some(after) = Holds(before).and(mode) else {
            return false;
        };
        // A guest that is owed a turn waits for any holds that we have, so we cannot wait for it.
        let patience = if before == 0 { limit } else { Limit::Try };
        if !self.wait(patience, || self.owed.load(Relaxed) == 0) {
            return false;
        }
        let is_raised = threads::step(self.key(mode), |token| {
            // Pairs with the fences in `guest_tries` and `transfer`.
            fence(SeqCst);
            let is_owner = self.owner.holds(token);
            if is_owner {
                // The fence also releases our last hold, to a guest that sees this store instead.
                self.holds.store(after, Relaxed);
            }
            is_owner
        });
        if !is_raised {
            // If a transfer was only attempted, guests may be waiting for our step.
            self.notify_of(|| ());
            return false;
        }
        // Beside our own reads there can be no guest writer, only one that is about to back off.
        let entered = before != 0 || self.wait(limit, || self.guests_allow(mode));
        if !entered {
            self.owner_trades(mode, 0);
        }
        entered
    }

    /// Trades the owner's hold in mode `from` for the holds `to`.
    #[inline]
    fn owner_trades(&self, from: Mode, to: u32) {
        let holds = self.holds.load(Relaxed) - Holds::of(from) + to;
        // Release pairs with `owner_allows`.
        self.notify_of(|| self.holds.store(holds, Release));
    }

    fn guest_tries(&self, owner: Token, mode: Mode) -> bool {
        let add = |holds| (!Holds(holds).exclude(mode)).then(|| holds + Holds::of(mode));
        let Ok(before) = self.guests.try_update(Relaxed, Relaxed, add) else {
            return false;
        };
        if Holds(before).readers() > u32::MAX >> 3 {
            // Forgotten guards have used up half the count. Unwinding would leak the N-thread lock.
            eprintln!("too many read guards of one RwLock");
            std::process::abort();
        }
        // Pairs with the fence in `owner_enters`, and for (3) with the last guest's trade.
        fence(SeqCst);
        let entered = self.owner_allows(owner, mode);
        if !entered {
            self.guest_trades(mode, 0);
        }
        entered
    }

    /// Waits for a turn after a clash.
    #[cold]
    fn guest_waits(&self, owner: Token, mode: Mode) {
        let is_open = || self.guests_allow(mode) && self.owner_allows(owner, mode);
        self.owed.fetch_add(1, Relaxed);
        while self.wait(Limit::NONE, is_open) && !self.guest_tries(owner, mode) {}
        self.notify_of(|| _ = self.owed.fetch_sub(1, Relaxed));
    }

    /// Trades a guest's hold in mode `from` for the holds `to`, which are none or a larger number.
    fn guest_trades(&self, from: Mode, to: u32) {
        // Release pairs with `guests_allow` and `guest_tries`.
        self.notify_of(|| match to {
            0 => _ = self.guests.fetch_sub(Holds::of(from), Release),
            _ => _ = self.guests.fetch_add(to - Holds::of(from), Release),
        });
    }
}

/// Both sides, and the N-thread lock by way of closures.
impl Pair {
    pub(super) const fn new() -> Self {
        Self {
            owner: OwnerSlot::new(),
            holds: AtomicU32::new(0),
            guests: AtomicU32::new(0),
            owed: AtomicU32::new(0),
            has_sleepers: AtomicBool::new(false),
        }
    }

    /// Takes the lock in `mode`, as the owner or else by way of the N-thread lock. `limit` is `Try`
    /// or `NONE`, and `lock` keeps to it.
    #[inline]
    pub(super) fn enter<G>(
        &self,
        mode: Mode,
        limit: Limit,
        lock: impl Fn() -> Option<G>,
        unlock: impl Fn(G),
    ) -> Option<Side<G>> {
        if self.owner.is_current() && self.owner_enters(mode, limit) {
            return Some(Side::new(None));
        }
        // An owner whose own holds are in the way comes here too, and waits for them like anyone.
        loop {
            let guard = lock()?;
            let Some(owner) = self.owner.get().filter(|&it| !self.guest_tries(it, mode)) else {
                return Some(Side::new(Some(guard)));
            };
            if limit != Limit::Try && is_prepared_to_sleep() {
                self.guest_waits(owner, mode);
                return Some(Side::new(Some(guard)));
            }
            unlock(guard);
            if limit == Limit::Try {
                return None;
            }
            prepare_to_sleep();
        }
    }

    /// Ends the hold in `mode` that `side` stands for.
    #[inline]
    pub(super) fn leave<G>(&self, side: Side<G>, mode: Mode, unlock: impl FnOnce(G)) {
        let Some(guard) = side.guest else {
            return self.owner_trades(mode, 0);
        };
        // An `unlock` that panics has released its lock, and so must we.
        let _flag = self.owner.get().map(|_| GuestFlag(self, mode));
        unlock(ManuallyDrop::into_inner(guard));
    }

    /// Makes the write that `side` stands for a read. A guest must then downgrade the N-thread lock.
    #[inline]
    pub(super) fn downgrade<G>(&self, side: &Side<G>) {
        if side.guest.is_none() {
            self.owner_trades(Mode::Exclusive, Holds::READER);
        } else if self.owner.get().is_some() {
            self.guest_trades(Mode::Exclusive, Holds::READER);
        }
    }

    /// Makes the calling thread the owner if the lock is free. The rest is the N-thread lock's.
    ///
    /// # Safety
    ///
    /// `try_lock` must lock exclusively.
    pub(super) unsafe fn transfer<G>(
        &self,
        is_locked: bool,
        try_lock: impl FnOnce() -> Option<G>,
        unlock: impl FnOnce(G),
    ) -> bool {
        if self.owner.is_current() {
            return true;
        }
        // The hold may be the caller's, which must not enrol with one.
        if is_locked || self.is_held() {
            return false;
        }
        let Some(heir) = threads::enrol() else {
            return false;
        };
        // An owner sleeps with its flag up.
        prepare_to_sleep();
        let Some(guard) = try_lock() else {
            return false;
        };
        let old = self.owner.replace(None);
        // Pairs with the fence in `owner_enters`.
        fence(SeqCst);
        let has_left = |old: &threads::Share| self.owner_allows(old.token(), Mode::Exclusive);
        let is_free = old.as_ref().is_none_or(has_left) && self.guests_allow(Mode::Exclusive);
        self.owner.replace(if is_free { Some(heir) } else { old });
        unlock(guard);
        is_free
    }

    pub(super) fn owner(&self) -> Option<ThreadId> {
        threads::name_owner(|| self.owner.get())
    }

    /// Whether either side holds the lock, or is about to.
    pub(super) fn is_held(&self) -> bool {
        self.holds.load(Relaxed) != 0 || self.guests.load(Relaxed) != 0
    }
}
