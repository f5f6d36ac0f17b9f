//! Where a guest asks and the owner answers, and each thread's list of the desks that it staffs.
//!
//! ```text
//! IDLE ──guest──▶ REQUESTED ──owner──▶ GRANTED ──guest──▶ IDLE
//! ```
//!
//! Each state has one writer, so no step needs a fence or a read-modify-write. A desk is on the
//! heap and shared, because its owner must reach it on exit even if the lock has moved or gone.

use crate::threads;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crossbeam_utils::CachePadded;
use lock_support::Spin;
use lock_support::internal::{AtomicU8, AtomicUsize, Wait, Waiter, assume_unshared};
use std::cell::RefCell;
use std::ptr;
use std::sync::Arc;

const IDLE: u8 = 0;
const REQUESTED: u8 = 1;
const GRANTED: u8 = 2;

const UNOWNED: usize = 0;

pub(super) struct Desk {
    /// The owner's token. It is set under the guests' lock, and cleared by the owner.
    owner: AtomicUsize,
    state: AtomicU8,
    /// Whether the owner holds the lock, which it may go on doing after it resigns.
    occupied: AtomicU8,
    _own_line: [CachePadded<u8>; 0],
}

impl Desk {
    pub(super) fn new() -> Arc<Self> {
        let desk = Arc::new(Self {
            owner: AtomicUsize::new(UNOWNED),
            state: AtomicU8::new(IDLE),
            occupied: AtomicU8::new(0),
            _own_line: [],
        });
        assume_unshared(&desk.owner);
        desk
    }

    #[inline]
    pub(super) fn is_ours(&self) -> bool {
        // Relaxed: a thread that reads its own token wrote it.
        self.owner.load(Relaxed) == threads::token()
    }

    #[inline]
    pub(super) fn is_occupied(&self) -> bool {
        // Acquire pairs with `owner_leaves`, for a hold that outlasts the ownership.
        self.occupied.load(Acquire) != 0
    }

    /// Whether a holder of the guests' lock may enter without asking.
    pub(super) fn is_unstaffed(&self) -> bool {
        // Acquire pairs with `resign`.
        self.owner.load(Acquire) == UNOWNED && !self.is_occupied()
    }

    #[inline]
    pub(super) fn is_granted(&self) -> bool {
        // Acquire pairs with `grant` in a guest, and with the guests' stores in the owner.
        self.state.load(Acquire) == GRANTED
    }

    #[inline]
    pub(super) fn owner_tries(&self) -> bool {
        let is_free = !self.is_granted() && !self.is_occupied();
        if is_free {
            self.occupied.store(1, Relaxed);
        }
        is_free
    }

    #[cold]
    pub(super) fn owner_waits(&self) {
        Spin::until_ready(|| {
            // Granting this desk again could keep us out for ever.
            grant_all_but(self);
            self.owner_tries()
        });
    }

    #[inline]
    pub(super) fn owner_leaves(&self) {
        // Release pairs with `is_occupied`.
        self.occupied.store(0, Release);
        if self.is_requested() && self.is_ours() {
            self.grant();
        }
    }

    #[inline]
    fn is_requested(&self) -> bool {
        // Relaxed: the guest is ordered after the last one by the guests' lock.
        self.state.load(Relaxed) == REQUESTED
    }

    #[inline]
    fn grant(&self) {
        // Release pairs with `guest_waits`.
        self.state.store(GRANTED, Release);
    }

    /// Grants a pending request, unless the owner holds the lock. Only the owner may call it.
    #[inline]
    pub(super) fn poll(&self) -> bool {
        let grants = self.is_requested() && !self.is_occupied();
        if grants {
            self.grant();
        }
        grants
    }

    /// The caller holds the guests' lock.
    pub(super) fn guest_waits(&self) {
        // Release pairs with `owner_tries`, which may see this in place of the last guest's `IDLE`.
        self.state.store(REQUESTED, Release);
        Granting::spin(|| self.is_granted() || self.is_unstaffed());
    }

    pub(super) fn guest_leaves(&self) {
        // Release pairs with `owner_tries`.
        self.state.store(IDLE, Release);
    }

    /// Makes the calling thread the owner. It holds the guests' lock, and the desk is unstaffed.
    pub(super) fn staff(self: Arc<Self>, token: usize) -> bool {
        let list = |staffed: &Staffed| {
            let mut desks = staffed.0.borrow_mut();
            // Only we refer to a desk whose `Owner` was forgotten and whose lock is gone.
            desks.retain(|desk| Arc::strong_count(desk) > 1);
            self.owner.store(token, Relaxed);
            desks.push(self);
        };
        STAFFED.try_with(list).is_ok()
    }

    /// Resigns, unless the calling thread has already done so by exiting.
    pub(super) fn leave_post(&self) {
        let _ = STAFFED.try_with(|staffed| {
            self.resign();
            staffed
                .0
                .borrow_mut()
                .retain(|desk| !ptr::eq(&**desk, self));
        });
    }

    fn resign(&self) {
        // Release pairs with `is_unstaffed`.
        self.owner.store(UNOWNED, Release);
    }
}

struct Staffed(RefCell<Vec<Arc<Desk>>>);

impl Drop for Staffed {
    fn drop(&mut self) {
        self.0.get_mut().iter().for_each(|desk| desk.resign());
    }
}

lock_support::local! {
    static STAFFED: Staffed = Staffed(RefCell::new(Vec::new()));
}

fn grant_all_but(except: *const Desk) {
    let _ = STAFFED.try_with(|staffed| {
        for desk in staffed
            .0
            .borrow()
            .iter()
            .filter(|desk| Arc::as_ptr(desk) != except)
        {
            desk.poll();
        }
    });
}

/// The waiting policy that spins and meanwhile grants the waiter's own locks, so that two owners
/// who want each other's lock do not deadlock.
pub(super) enum Granting {}

impl Granting {
    fn spin(mut ready: impl FnMut() -> bool) {
        Spin::until_ready(|| {
            grant_all_but(ptr::null());
            ready()
        });
    }
}

// SAFETY: `spin` ends only on `ready`. It does not panic: nothing waits while `STAFFED` is
// borrowed.
unsafe impl Wait for Granting {
    unsafe fn until(mut waiter: Waiter<impl FnMut() -> u32, impl Fn() -> u32>) {
        Self::spin(|| (waiter.poll)() == 0);
    }
}
