//! A registered lock, with its type erased.

use std::sync::Arc;

use crate::measure::lock::Lock;
use crate::measure::rig::{Blueprint, Maker};
use crate::workloads::inlined;

#[derive(Clone)]
pub(crate) struct LockEntry {
    pub(crate) name: String,
    pub(crate) about: &'static str,
    pub(crate) reader_writer: bool,
    pub(crate) custom: bool,
    pub(crate) size: usize,
    pub(crate) maker: Arc<dyn Maker>,
}

impl LockEntry {
    pub(crate) fn new<L: Lock>(name: &str, about: &'static str, blueprint: Blueprint<L>) -> Self {
        Self {
            name: name.trim().to_owned(),
            about,
            reader_writer: L::READER_WRITER,
            custom: false,
            size: size_of::<L>(),
            maker: Arc::new(blueprint),
        }
    }
}

/// Compiles the timed loops for `L`.
pub(crate) fn blueprint<L: Lock>() -> Blueprint<L> {
    Blueprint::new(inlined::run::<L>)
}
