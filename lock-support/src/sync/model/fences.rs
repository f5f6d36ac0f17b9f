//! Fences.
//!
//! Loom never switches threads just ahead of a `SeqCst` fence, which can hide an ordering that is
//! too weak. So there is a variant that does.

use super::{mutation, stock::Claim};
use std::cell::Cell;
use std::sync::atomic::Ordering::{self, Relaxed};

/// How an execution models fences.
#[derive(Clone, Copy, PartialEq)]
pub enum Fences {
    /// As loom does.
    Full,
    /// They are tried in every order, which takes many more executions.
    Reordered,
}

std::thread_local! {
    static SELECTED: Cell<Fences> = const { Cell::new(Fences::Full) };
}

impl Fences {
    pub(super) fn select(self) {
        SELECTED.set(self);
    }

    fn is_selected(self) -> bool {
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
