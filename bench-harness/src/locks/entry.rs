//! A registered lock, with its type erased.

use std::sync::Arc;

use crate::error::Error;
use crate::judge::check::suite::Passed;
use crate::measure::fault::Fault;
use crate::measure::lock::Lock;
use crate::measure::rig::{Blueprint, Maker};
use crate::workloads::inlined;

/// The outer error is the system's, the inner one the lock's.
type Check = Arc<dyn Fn() -> Result<Result<Passed, Fault>, Error> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct LockEntry {
    pub(crate) name: String,
    pub(crate) about: &'static str,
    pub(crate) reader_writer: bool,
    /// Present for the locks that the user added.
    pub(crate) check: Option<Check>,
    /// Whether the lock runs without the load's sleepers, as its own control.
    pub(crate) spared: bool,
    /// Whether it was not asked for, and runs only as the others' control.
    pub(crate) joined: bool,
    pub(crate) size: usize,
    pub(crate) maker: Arc<dyn Maker>,
}

impl LockEntry {
    pub(crate) fn new<L: Lock>(name: &str, about: &'static str, blueprint: Blueprint<L>) -> Self {
        Self {
            name: name.trim().to_owned(),
            about,
            reader_writer: L::READER_WRITER,
            check: None,
            spared: false,
            joined: false,
            size: size_of::<L>(),
            maker: Arc::new(blueprint),
        }
    }
}

/// Compiles the timed loops for `L`.
pub(crate) fn blueprint<L: Lock>() -> Blueprint<L> {
    Blueprint::new(inlined::run::<L>)
}
