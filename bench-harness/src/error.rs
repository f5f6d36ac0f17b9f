//! Why a run could not be made.

use std::fmt;

/// A request that cannot be carried out, such as an unknown name or more
/// threads than the system will start.
///
/// A lock that misbehaves is not an error but a result; see
/// [`Outcome`](crate::report::Outcome).
#[derive(Debug, Clone)]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
