//! The lock's word: a bounded mutex, the *claim*, in the lower half, and the readers' gate above it.
//!
//! | `HELD` | `CLOSED` | Readers | Meaning                                      | New readers |
//! |--------|----------|---------|----------------------------------------------|-------------|
//! | no     | no       | any     | free, or read                                | enter       |
//! | yes    | no       | any     | an upgradable reader is in, or on its way    | enter       |
//! | yes    | yes      | some    | a writer, the *closer*, waits for them to go | wait        |
//! | yes    | yes      | none    | a writer is in                               | wait        |
//!
//! A turn that is `OWED` counts as a reader here.

use lock_support::internal::bounded::{self, CONDVAR, EXACT};

pub(super) const HELD: u64 = bounded::HELD as u64;
// The claim has no use for the next three bits.
/// Only the thread with the claim changes it.
pub(super) const CLOSED: u64 = EXACT as u64;
/// A reader may be inside whose thread keeps a record of it. So every read begins and ends out of line,
/// until one finds no other.
pub(super) const NOTED: u64 = CONDVAR as u64;
/// There may be readers that the count leaves out.
pub(super) const BYPASSED: u64 = 1 << 15;
const CLAIM: u64 = u32::MAX as u64 & !(CLOSED | NOTED | BYPASSED);

pub(super) const CLOSER_ASLEEP: u64 = 1 << 33;
pub(super) const READERS_ASLEEP: u64 = 1 << 34;
/// A reader asks for a turn.
pub(super) const READERS_CLAIM: u64 = 1 << 35;
/// Readers have a turn, which the next closer waits for until it lapses.
pub(super) const OWED: u64 = 1 << 36;
/// Beside `OWED`: a fair unlock gave them that, so only a closer that has waited long ends it.
pub(super) const PROMISED: u64 = 1 << 37;
pub(super) const TURN: u64 = OWED | PROMISED;
/// Beside `WRITING`: the lock is lent to a biased lock, and nobody is writing through this word.
pub(super) const LENT: u64 = 1 << 38;
/// The count has overflowed. So many guards must have been forgotten, and the lock stays read.
const FOR_GOOD: u64 = 1 << 39;
/// The rest of the word counts readers, not including an upgradable one.
pub(super) const READER: u64 = 1 << 40;

pub(super) const WRITING: u64 = HELD | CLOSED;

#[derive(Clone, Copy)]
pub(super) struct State(pub(super) u64);

impl State {
    #[inline(always)]
    pub(super) fn any(self, bits: u64) -> bool {
        self.0 & bits != 0
    }

    #[inline]
    pub(super) fn with(self, bits: u64) -> Self {
        Self(self.0 | bits)
    }

    #[inline]
    pub(super) fn without(self, bits: u64) -> Self {
        Self(self.0 & !bits)
    }

    #[inline]
    pub(super) fn has_counted_readers(self) -> bool {
        self.0 >= FOR_GOOD
    }

    #[inline]
    pub(super) fn may_have_readers(self) -> bool {
        self.has_counted_readers() || self.any(BYPASSED)
    }

    #[inline]
    pub(super) fn has_one_reader(self) -> bool {
        self.0 / READER == 1
    }

    #[inline]
    pub(super) fn plus_readers(self, readers: u8) -> Self {
        let (sum, has_wrapped) = self.0.overflowing_add(u64::from(readers) * READER);
        Self(sum).with(if has_wrapped { FOR_GOOD } else { 0 })
    }

    /// Lowers `NOTED` if there is no reader.
    #[inline]
    pub(super) fn tidied(self) -> Self {
        self.without(if self.has_counted_readers() { 0 } else { NOTED })
    }

    /// Every release of the claim is a compare-and-swap, since readers change the word meanwhile.
    #[inline]
    pub(super) fn claim(self) -> bounded::State {
        bounded::State((self.0 & CLAIM) as u32 | EXACT)
    }

    #[inline]
    pub(super) fn with_claim(self, claim: bounded::State) -> Self {
        self.without(CLAIM).with(u64::from(claim.0) & CLAIM)
    }

    #[inline]
    pub(super) fn is_written(self) -> bool {
        self.0 & (CLOSED | OWED) == CLOSED && !self.may_have_readers()
    }

    /// Whether readers are on their way in, as far as a thread that cannot wait should care.
    #[inline]
    pub(super) fn owes_readers(self) -> bool {
        self.any(PROMISED) || self.any(OWED) && !self.claim().has_lapsed()
    }
}
