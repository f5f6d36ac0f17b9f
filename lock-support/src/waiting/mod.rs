//! Ways to wait. Nothing here knows a lock: only its address, and closures that look at it.
//!
//! | Module     | Answers                                                             |
//! |------------|---------------------------------------------------------------------|
//! | `spin`     | How does a thread pass a few microseconds?                          |
//! | `bell`     | How does a release wake a sleeper, without touching the lock?       |
//! | `release`  | What does a release do besides its store?                           |
//! | `line`     | How do many sleep in order, behind one that watches the lock?       |
//! | `usage`    | Does this thread use this lock now and then, or all the time?       |
//! | `crowding` | Are this lock's waiters short of cores?                             |
//! | `turn`     | So should a waiter that will be handed the lock spin, or sleep?     |
//! | `linger`   | And one that has no queue to watch?                                 |
//! | `progress` | For how long has this lock stood still?                             |

pub(crate) mod flags;
pub(crate) mod waiter;

#[cfg(feature = "std")]
pub(crate) mod bell;
#[cfg(feature = "std")]
pub(crate) mod clock;
#[cfg(feature = "std")]
pub(crate) mod crowding;
#[cfg(feature = "std")]
pub(crate) mod line;
#[cfg(feature = "std")]
pub(crate) mod linger;
#[cfg(feature = "std")]
mod mark;
#[cfg(feature = "std")]
pub(crate) mod parking;
#[cfg(feature = "std")]
pub(crate) mod progress;
#[cfg(feature = "std")]
pub(crate) mod release;
#[cfg(feature = "std")]
pub(crate) mod spin;
#[cfg(feature = "std")]
pub(crate) mod turn;
#[cfg(feature = "std")]
pub(crate) mod usage;
