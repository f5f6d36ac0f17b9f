//! The ways to ask for a lock, and what stands in the way of each.

/// What a thread asks of a lock, or has of it.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// A mutex.
    Lock,
    /// A read. One that waits behind a writer which itself waits is let in after a while.
    Read,
    /// A read with the sole right to upgrade.
    UpgradableRead,
    /// A write.
    Write,
    /// A write in place of the caller's upgradable read.
    Upgrade,
}

/// How long a thread will wait for it.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    /// Not at all.
    None,
    /// Until a deadline.
    Timed,
    /// For ever.
    Endless,
}

impl Patience {
    /// That of a wait until `deadline`, where `None` never comes.
    #[inline(always)]
    pub fn until<T>(deadline: Option<T>) -> Self {
        deadline.map_or(Self::Endless, |_| Self::Timed)
    }
}

#[cfg(feature = "deadlock_detection")]
impl Access {
    /// Whether any number of threads can have it at once.
    pub(super) fn is_shared(self) -> bool {
        self == Self::Read
    }

    /// Whether it keeps all others out.
    pub(super) fn is_write(self) -> bool {
        matches!(self, Self::Write | Self::Upgrade)
    }

    /// Whether it cannot be granted for as long as `held` is.
    pub(super) fn is_barred_by(self, held: Self) -> bool {
        match self {
            Self::Lock | Self::Write => true,
            Self::Read => held.is_write(),
            Self::UpgradableRead => !held.is_shared(),
            Self::Upgrade => held.is_shared(),
        }
    }
}
