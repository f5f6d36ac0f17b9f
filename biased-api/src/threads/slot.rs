//! Where a lock keeps the name of its owner.

use super::record::{Share, Token};
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use lock_support::internal::AtomicUsize;
use std::thread::ThreadId;

/// The live thread that `owner` names, as far as this copy of the crate can tell.
pub(crate) fn name_owner(owner: impl Fn() -> Option<Token>) -> Option<ThreadId> {
    let token = owner()?;
    // The record may have passed to another thread since we looked.
    let is_still_owner = || owner().is_some_and(|now| now.to_bits() == token.to_bits());
    token.with_identity(|identity| identity.id.filter(|_| is_still_owner()))?
}

/// A [`Share`] or none, which other threads may look at.
pub(crate) struct OwnerSlot(AtomicUsize);

impl OwnerSlot {
    pub(crate) const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    /// Whether the calling thread's token is here.
    #[inline(always)]
    pub(crate) fn is_current(&self) -> bool {
        super::current::is_current(self.0.load(Relaxed))
    }

    /// Whether `token`, which is the caller's own, is here.
    #[inline(always)]
    pub(crate) fn holds(&self, token: Token) -> bool {
        self.0.load(Relaxed) == token.to_bits()
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<Token> {
        // Acquire pairs with `replace`.
        Self::token(self.0.load(Acquire))
    }

    pub(crate) fn replace(&self, share: Option<Share>) -> Option<Share> {
        let new = share.map_or(0, |share| share.into_token().to_bits());
        // Release pairs with `get`, and Acquire with the last call of this.
        let old = Self::token(self.0.swap(new, AcqRel))?;
        // SAFETY: The slot had the share, and no longer has.
        Some(unsafe { Share::from_token(old) })
    }

    #[inline]
    fn token(bits: usize) -> Option<Token> {
        // SAFETY: The slot holds only tokens, and our callers acquire them.
        (bits != 0).then(|| unsafe { Token::from_bits(bits) })
    }
}

impl Drop for OwnerSlot {
    fn drop(&mut self) {
        self.replace(None);
    }
}
