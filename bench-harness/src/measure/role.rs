//! The kinds of visit that are kept apart.

use serde::{Deserialize, Serialize};

/// Whose visits some figures describe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// A thread that needs the lock now and then. Its visit is a whole burst of
    /// holds.
    Occasional,
    /// Exclusive visits, in a load that also reads.
    Writer,
    /// Shared visits.
    Reader,
    /// Exclusive visits, in a load that never reads.
    Busy,
    /// A thread at the lowest priority. It is there to get in the way, and is
    /// not timed.
    Background,
}

impl Role {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Occasional => "occasional",
            Self::Writer => "writer",
            Self::Reader => "reader",
            Self::Busy => "busy",
            Self::Background => "background",
        }
    }
}
