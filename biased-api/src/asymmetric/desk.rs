//! Where a guest asks and the owner answers.
//!
//! ```text
//! IDLE ──guest──▶ REQUESTED ──owner──▶ GRANTED ──guest──▶ IDLE
//! ```
//!
//! Each state has one writer, so no step needs a fence or a read-modify-write. A desk is on the
//! heap and shared, because its owner must reach it on exit even if the lock has moved or gone.
//!
//! A guest releases the guests' lock first and the desk last, and the next guest waits for `IDLE`.
//! So nobody can enter, and then free the lock, while an unlock is still using it.

use crate::threads::{self, Token};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crossbeam_utils::CachePadded;
use lock_support::internal::{AtomicU8, AtomicUsize, assume_unshared};
use std::sync::Arc;

const IDLE: u8 = 0;
const REQUESTED: u8 = 1;
const GRANTED: u8 = 2;

const UNOWNED: usize = 0;

pub(super) struct Desk {
    /// The owner's token. It is set under the guests' lock, and cleared by the owner.
    owner: AtomicUsize,
    /// The desk's place in its owner's list. Only the owner uses it.
    index: AtomicUsize,
    state: AtomicU8,
    /// Whether the owner holds the lock, which it may go on doing after it resigns.
    occupied: AtomicU8,
    _own_line: [CachePadded<u8>; 0],
}

impl Desk {
    pub(super) fn new() -> Arc<Self> {
        let desk = Arc::new(Self {
            owner: AtomicUsize::new(UNOWNED),
            index: AtomicUsize::new(0),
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
        threads::is_current(self.owner.load(Relaxed))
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

    #[inline]
    pub(super) fn owner_leaves(&self) {
        // While we staff the desk our list keeps it alive. After that, the store may let it be freed.
        let is_ours = self.is_ours();
        // Release pairs with `is_occupied`.
        self.occupied.store(0, Release);
        if is_ours && self.is_requested() {
            self.grant();
        }
    }

    #[inline]
    fn is_requested(&self) -> bool {
        // Relaxed: the guest is ordered after the last one by `is_idle`.
        self.state.load(Relaxed) == REQUESTED
    }

    #[inline]
    fn grant(&self) {
        // Release pairs with `is_granted`.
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

    /// Whether the last guest has left.
    pub(super) fn is_idle(&self) -> bool {
        // Acquire pairs with `guest_leaves`.
        self.state.load(Acquire) == IDLE
    }

    /// The caller holds the guests' lock, and has found the desk idle.
    pub(super) fn request(&self) {
        // Release pairs with `owner_tries`, which may see this in place of the last guest's `IDLE`.
        self.state.store(REQUESTED, Release);
    }

    pub(super) fn guest_leaves(&self) {
        // Release pairs with `owner_tries` and `is_idle`.
        self.state.store(IDLE, Release);
    }

    /// Makes the calling thread the owner. It holds the guests' lock, and the desk is unstaffed.
    pub(super) fn staff(&self, token: Token, index: usize) {
        self.owner.store(token.to_bits(), Relaxed);
        self.set_index(index);
    }

    pub(super) fn index(&self) -> usize {
        self.index.load(Relaxed)
    }

    pub(super) fn set_index(&self, index: usize) {
        self.index.store(index, Relaxed);
    }

    pub(super) fn resign(&self) {
        // Release pairs with `is_unstaffed`.
        self.owner.store(UNOWNED, Release);
    }
}
