//! Fences, and how much a model trusts the light one.
//!
//! Loom lets a `SeqCst` fence order everything before it, and never switches threads just ahead of
//! one. Both can hide an ordering that is too weak, so there are variants that do not.

use super::{mutation, stock::Claim};
use std::cell::Cell;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};

/// How an execution models fences.
#[derive(Clone, Copy, PartialEq)]
pub enum Fences {
    /// The light fence is a full one.
    Full,
    /// The same, and fences are tried in every order, which takes many more executions.
    Reordered,
    /// The light fence does nothing, and sleepers keep waking by themselves, as their timers make
    /// them.
    LightAbsent,
}

std::thread_local! {
    static SELECTED: Cell<Fences> = const { Cell::new(Fences::Full) };
}

impl Fences {
    pub(super) fn select(self) {
        SELECTED.set(self);
    }

    pub(super) fn is_selected(self) -> bool {
        SELECTED.get() == self
    }
}

/// Loom's fence.
#[track_caller]
pub fn fence(order: Ordering) {
    /// Loom tries both orders of any two writes to one atomic.
    static CONFLICT: Claim = Claim::new();

    if Fences::Reordered.is_selected() {
        CONFLICT.atomic().modelled.swap(0, Relaxed);
    }
    if mutation::keeps("fence") {
        loom::sync::atomic::fence(order);
    }
}

/// A full fence or nothing, as the execution's [`Fences`] say.
#[track_caller]
pub fn light_fence() {
    if !Fences::LightAbsent.is_selected() {
        fence(SeqCst);
    }
}
