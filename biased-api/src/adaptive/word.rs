//! The word that says whether a lock is biased, and to whom.
//!
//! | Word             | Meaning                                                  |
//! |------------------|----------------------------------------------------------|
//! | `n * VISITOR`    | unbiased, with `n` threads that may wait in the base     |
//! | a token          | lent to that thread, of whose record it holds a share    |
//! | token + 1        | the same, and one guest has asked for the lock back      |
//! | token + 2        | one thread is taking or settling that thread's bias      |
//! | that + `VISITOR` | the same, and the guest that asked is still there        |

use crate::threads::Token;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use lock_support::internal::AtomicUsize;

const TAG: usize = 0b11;
const BIASED: usize = Token::TAG;
const ASKED: usize = BIASED + 1;
const CHANGING: usize = BIASED + 2;
const VISITOR: usize = 0b100;
const _: () = assert!(VISITOR < Token::ALIGN);

#[derive(Clone, Copy)]
pub(super) enum State {
    Unbiased { visitors: usize },
    Biased(Token),
    Asked(Token),
    Changing { owner: Token, is_visited: bool },
}

impl State {
    pub(super) const UNVISITED: Self = Self::Unbiased { visitors: 0 };

    pub(super) fn taking(owner: Token) -> Self {
        Self::Changing {
            owner,
            is_visited: false,
        }
    }

    pub(super) fn settling(owner: Token) -> Self {
        Self::Changing {
            owner,
            is_visited: true,
        }
    }

    #[inline(always)]
    pub(super) fn to_bits(self) -> usize {
        match self {
            Self::Unbiased { visitors } => visitors * VISITOR,
            Self::Biased(owner) => owner.to_bits(),
            Self::Asked(owner) => owner.to_bits() + 1,
            Self::Changing { owner, is_visited } => {
                owner.to_bits() + 2 + usize::from(is_visited) * VISITOR
            }
        }
    }

    pub(super) fn owner(self) -> Option<Token> {
        match self {
            Self::Biased(owner) | Self::Asked(owner) => Some(owner),
            Self::Unbiased { .. } | Self::Changing { .. } => None,
        }
    }
}

pub(super) struct Word(AtomicUsize);

impl Word {
    pub(super) const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    /// What an owner announces while it takes a step in this lock.
    #[inline(always)]
    pub(super) fn key(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }

    #[inline(always)]
    fn bits(&self) -> usize {
        // Acquire pairs with `publish`: for the owner's record, or for the base after a settlement.
        self.0.load(Acquire)
    }

    #[inline]
    pub(super) fn get(&self) -> State {
        let bits = self.bits();
        // SAFETY: With these tags the rest is a token, which we have acquired.
        let token = || unsafe { Token::from_bits(bits & !(VISITOR | TAG) | BIASED) };
        match bits & TAG {
            BIASED => State::Biased(token()),
            ASKED => State::Asked(token()),
            CHANGING => State::Changing {
                owner: token(),
                is_visited: bits & VISITOR != 0,
            },
            _ => State::Unbiased {
                visitors: bits / VISITOR,
            },
        }
    }

    #[inline(always)]
    pub(super) fn is_unbiased(&self) -> bool {
        self.bits() & TAG == 0
    }

    /// Orders nothing.
    #[inline(always)]
    pub(super) fn is(&self, state: State) -> bool {
        crate::loads::equals!(self.0, state.to_bits())
    }

    #[inline]
    pub(super) fn change(&self, from: State, to: State) -> bool {
        // Acquire pairs with `publish`, whose release every later exchange carries along. Release
        // pairs with `bits`, for a new owner's record and for the stamp of a `fork`.
        self.0
            .compare_exchange(from.to_bits(), to.to_bits(), AcqRel, Relaxed)
            .is_ok()
    }

    /// Ends [`State::Changing`], which the caller began.
    pub(super) fn publish(&self, state: State) {
        // Release pairs with `bits` and `change`.
        self.0.store(state.to_bits(), Release);
    }

    /// Ends [`State::settling`], and keeps its visitor unless that has left.
    pub(super) fn finish_settling(&self) {
        // Release pairs with `bits` and `change`.
        self.0.fetch_and(VISITOR, Release);
    }

    /// Adds the caller to the `visitors`, if those are still there.
    #[inline]
    pub(super) fn join(&self, visitors: usize) -> Option<Visit<'_>> {
        let [from, to] = [visitors, visitors + 1].map(|visitors| State::Unbiased { visitors });
        self.change(from, to).then(|| Visit(self))
    }
}

/// Counts as a visitor until it is dropped.
pub(super) struct Visit<'a>(pub(super) &'a Word);

impl Drop for Visit<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with `change`, so that we are done with the base before it is lent.
        self.0.0.fetch_sub(VISITOR, Release);
    }
}
