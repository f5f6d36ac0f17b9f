//! Who holds a reader-writer lock, as an owner or a flexible lock records it.

use bounded_api::internal::Mode;

/// A count of readers above two bits. An upgradable hold counts as a reader too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Holds(pub(crate) u32);

impl Holds {
    pub(crate) const WRITER: u32 = 1;
    pub(crate) const UPGRADER: u32 = 2;
    pub(crate) const READER: u32 = 4;

    /// Counts from here up are refused, which leaves room for the one that an upgrade gives back.
    const FULL: u32 = u32::MAX - 4 * Self::READER;

    /// One hold in `mode`.
    #[inline(always)]
    pub(crate) const fn of(mode: Mode) -> u32 {
        match mode {
            Mode::Shared => Self::READER,
            Mode::Upgradable => Self::READER | Self::UPGRADER,
            Mode::Exclusive => Self::WRITER,
        }
    }

    #[inline]
    pub(crate) fn readers(self) -> u32 {
        self.0 / Self::READER
    }

    #[inline]
    pub(crate) fn has_writer(self) -> bool {
        self.0 & Self::WRITER != 0
    }

    pub(crate) fn has_upgrader(self) -> bool {
        self.0 & Self::UPGRADER != 0
    }

    #[inline]
    pub(crate) fn is_full(self) -> bool {
        self.0 >= Self::FULL
    }

    /// Whether these holds keep out another in `mode`.
    #[inline(always)]
    pub(crate) fn exclude(self, mode: Mode) -> bool {
        match mode {
            Mode::Shared => self.has_writer(),
            Mode::Upgradable => self.0 & (Self::WRITER | Self::UPGRADER) != 0,
            Mode::Exclusive => self.0 != 0,
        }
    }

    /// These holds and another in `mode`, if that is allowed and the count has room.
    #[inline(always)]
    pub(crate) fn and(self, mode: Mode) -> Option<u32> {
        (!self.exclude(mode) && !self.is_full()).then(|| self.0 + Self::of(mode))
    }
}
