//! The word that says who holds the lock. Exclusion depends on nothing else.
//!
//! One writer or upgradable reader at a time has the *claim*.
//!
//! | Flags                        | Meaning                                         | New readers |
//! |------------------------------|-------------------------------------------------|-------------|
//! | none                         | free, or read                                   | enter       |
//! | `CLAIMED`                    | an upgradable reader is in                      | enter       |
//! | `CLAIMED` `CLOSED`           | a writer, the *closer*, waits for readers to go | wait        |
//! | `CLAIMED` `CLOSED` `WRITTEN` | a writer is in, and nothing else is set         | wait        |
//! | `CLOSED`                     | reserved for a turn, unless that is over        | wait        |
//! | `KEPT`                       | the same, but only the claim is reserved        | enter       |
//!
//! `OWED` and `BYPASSED` combine with every row but the writer's.

use crate::rw::Holds;

pub(super) const CLAIMED: usize = 1;
pub(super) const CLOSED: usize = 2;
const WRITTEN: usize = 4;
/// The readers were given a turn, which may not be over.
pub(super) const OWED: usize = 8;
/// There may be readers that the count leaves out.
pub(super) const BYPASSED: usize = 16;
/// An upgradable reader left the claim to the claimants' turn, which may be over.
pub(super) const KEPT: usize = 32;
/// The rest of the word counts readers, not including an upgradable one.
pub(super) const READER: usize = 64;

pub(super) const WRITING: usize = CLAIMED | CLOSED | WRITTEN;

/// Counts from here up are refused, which leaves room for an upgradable reader to downgrade.
const FULL: usize = usize::MAX - 4 * READER;

#[derive(Clone, Copy)]
pub(super) struct State(pub(super) usize);

impl State {
    /// The state with just `holds`, which has no writer.
    #[inline]
    pub(super) fn of(holds: Holds) -> Self {
        let claim = usize::from(holds.has_upgrader());
        Self((holds.readers() as usize - claim) * READER + claim * CLAIMED)
    }

    #[inline(always)]
    pub(super) fn any(self, flags: usize) -> bool {
        self.0 & flags != 0
    }

    #[inline(always)]
    pub(super) fn has_readers(self) -> bool {
        self.0 >= READER
    }

    pub(super) fn has_holders(self) -> bool {
        self.has_readers() || self.any(CLAIMED)
    }

    #[inline(always)]
    pub(super) fn is_full(self) -> bool {
        self.0 >= FULL
    }

    /// Whether a closer or a writer keeps new readers out.
    #[inline]
    pub(super) fn is_closed(self) -> bool {
        self.0 & (CLAIMED | CLOSED) == CLAIMED | CLOSED
    }

    #[inline]
    pub(super) fn is_written(self) -> bool {
        self.any(WRITTEN)
    }

    #[inline]
    pub(super) fn is_reserved(self) -> bool {
        self.0 & (CLAIMED | CLOSED) == CLOSED
    }

    /// Whether a closer is waiting for exactly one reader, and for no turn.
    #[inline(always)]
    pub(super) fn awaits_last_reader(self) -> bool {
        self.0 & !BYPASSED == CLAIMED | CLOSED | READER
    }
}
