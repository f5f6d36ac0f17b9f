//! Threads that share several locks.

use std::sync::Arc;

use super::random::Dice;
use crate::measure::program::{Job, Program};
use crate::measure::script::{Effort, Hands, Script};
use crate::measure::workload::Access;

#[derive(Clone, Copy)]
pub(super) enum Nested {
    /// Holds two of eight locks at once, as for moving money between accounts.
    Transfer,
    /// Holds one of two locks, chosen at random.
    Either,
    /// Goes down a chain of eight locks, as along a linked list.
    HandOverHand,
}

impl Program for Nested {
    fn lock_count(&self) -> usize {
        match self {
            Self::Transfer | Self::HandOverHand => 8,
            Self::Either => 2,
        }
    }

    fn job(self: Arc<Self>, thread: usize) -> Job {
        Job::Script(Box::new(Clerk {
            kind: *self,
            dice: Dice::new(thread),
        }))
    }
}

struct Clerk {
    kind: Nested,
    dice: Dice,
}

impl Script for Clerk {
    fn turn(&mut self, [left, right]: &mut Hands<'_>, effort: &mut Effort) {
        let locks = self.kind.lock_count();
        let [first, second, ..] = self.dice.roll();
        let from = first.below(locks);
        let section = &mut || effort.inside();
        match self.kind {
            Nested::Transfer => {
                let to = (from + 1 + second.below(locks - 1)) % locks;
                // Locking in order of number rules out deadlock.
                left.hold(Access::exclusive(from.min(to)), &mut || {
                    right.hold(Access::exclusive(from.max(to)), section);
                });
            }
            Nested::Either => left.hold(Access::exclusive(from), section),
            Nested::HandOverHand => left.hand_over_hand(section),
        }
    }
}
