//! What sleepers and releases tell each other through `parking_lot_core`.

use crate::waiting::clock::Stamp;

/// What a release learns of a sleeper. No token ends in two set bits, which mark a
/// [`Signal`](crate::waiting::signal::Signal)'s.
#[derive(Clone, Copy)]
pub(super) enum Sleeper {
    Light,
    Notified,
    /// The head, or one of the back queue, which has waited since then.
    Since(Stamp),
}

impl From<Sleeper> for usize {
    fn from(sleeper: Sleeper) -> Self {
        match sleeper {
            Sleeper::Light => 0,
            Sleeper::Notified => 1,
            Sleeper::Since(arrived) => (arrived.0 & !1).max(2) as usize,
        }
    }
}

impl From<usize> for Sleeper {
    fn from(token: usize) -> Self {
        match token {
            0 => Self::Light,
            1 => Self::Notified,
            arrived => Self::Since(Stamp(arrived as u32)),
        }
    }
}

/// What a sleeper is woken for.
#[derive(Clone, Copy)]
pub(super) enum Call {
    /// To try for the lock as a light user.
    Try,
    /// To take over the backstop of a head that has given up.
    Watch,
    /// To be the head, for this term.
    Lead(u32),
}

impl From<Call> for usize {
    fn from(call: Call) -> Self {
        match call {
            Call::Try => 0,
            Call::Watch => 1,
            Call::Lead(term) => 2 + term as usize,
        }
    }
}

impl From<usize> for Call {
    fn from(token: usize) -> Self {
        match token {
            0 => Self::Try,
            1 => Self::Watch,
            term => Self::Lead(term as u32 - 2),
        }
    }
}
