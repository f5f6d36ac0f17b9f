//! Finds the locks that threads wait for, and says which lock would suit the busiest. It needs the
//! `profile` feature.
//!
//! With `LOCK_PROFILE=FILE` in its environment, or `-` for standard error, a program records from its
//! start and writes a report when it exits. A name that ends in `.folded` gets folded stacks. A program
//! can also ask at any time:
//!
//! ```
//! use lock_support::profile;
//!
//! profile::start();
//! // Serve some requests.
//! let report = profile::report();
//! println!("{report}");
//! for entry in &report.entries {
//!     println!("{:?} lost at {:?}", entry.waited, entry.waiters.first());
//! }
//! ```
//!
//! One report covers the sleeping locks of all the lock crates, and a patched `parking_lot`'s.
//! `docs/profile.md` in this crate's repository explains it.

// `record` runs inside the locks, and keeps a bounded number of samples with unresolved stacks.
// `report` makes sense of them. `process` ties the two to the start and the end of the program.

#[cfg(not(any(unix, windows)))]
compile_error!("the feature `profile` needs Unix or Windows, for a clock and for stacks");

mod process;
pub(crate) mod record;
mod report;

pub use report::{Advice, Entry, Report, Site};

/// Starts recording, unless `LOCK_PROFILE` or an earlier call has.
///
/// It does nothing in the child of a `fork` whose parent was recording.
pub fn start() {
    process::start();
}

/// What has been recorded so far. It calls [`start`] first, and recording goes on.
///
/// The first report reads the program's debug information, which can take a second.
pub fn report() -> Report {
    start();
    Report::new(&record::snapshot())
}
