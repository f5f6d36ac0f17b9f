//! Ways to wait. Nothing here knows a lock.
//!
//! | Module    | Answers                                                       |
//! |-----------|---------------------------------------------------------------|
//! | `clock`   | What time is it, if there is a clock?                         |
//! | `spin`    | How does a thread pass a few microseconds?                    |
//! | `sharing` | Does another thread want its core?                            |
//! | `parking` | How does it sleep, and how is the first sleeper woken?        |
//! | `signal`  | How are sleepers woken once their lock may be gone?           |
//! | `usage`   | Does this thread take locks now and then, or all the time?    |

pub(crate) mod clock;
pub(crate) mod parking;
pub(crate) mod sharing;
pub(crate) mod signal;
pub(crate) mod spin;
pub(crate) mod usage;
