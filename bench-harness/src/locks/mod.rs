//! The built-in locks. A line in [`visit_locks`] gives a lock every workload
//! and every Criterion benchmark.

mod baselines;
mod peers;

use std::sync::Arc;

use crate::Lock;
use crate::rig::{self, Rig};

pub(crate) use baselines::NoLock;

type Mutex<R> = lock_api::Mutex<R, ()>;
type RwLock<R> = lock_api::RwLock<R, ()>;

/// Code that is generic over the lock, to be applied by [`visit_locks`].
pub trait LockVisitor {
    /// Receives one lock, with its name and a one-line description.
    fn visit<L: Lock>(&mut self, name: &'static str, about: &'static str);
}

/// Shows `visitor` the type of each built-in lock, for benchmarks that do their
/// own timing.
#[rustfmt::skip]
pub fn visit_locks(visitor: &mut impl LockVisitor) {
    let v = visitor;

    v.visit::<parking_lot::Mutex<()>>("parking_lot", "parking_lot::Mutex");
    v.visit::<parking_lot::FairMutex<()>>("parking_lot-fair", "parking_lot::FairMutex");
    v.visit::<peers::StdMutex>("std", "std::sync::Mutex");
    v.visit::<peers::SpinMutex>("spin", "spin::mutex::SpinMutex");
    v.visit::<peers::SpinTicket>("spin-ticket", "spin::mutex::TicketMutex");
    v.visit::<peers::McsLock>("mcslock", "mcslock's raw spinning lock, reusing a node");
    v.visit::<peers::ClhLock>("clhlock", "clhlock's raw spinning lock, reusing a node");

    v.visit::<baselines::TestAndSet>("tas", "test-and-set spinlock");
    v.visit::<baselines::TestAndTestAndSet>("ttas", "test-and-test-and-set spinlock");
    v.visit::<baselines::Backoff>("backoff", "spinlock with exponential back-off");

    v.visit::<RwLock<parking_lot::RawRwLock>>("parking_lot-rw", "parking_lot::RwLock");
    v.visit::<peers::StdRwLock>("std-rw", "std::sync::RwLock");
    v.visit::<peers::Sharded>("sharded", "crossbeam's ShardedLock");
}

/// A registered lock, with its type erased.
#[derive(Clone)]
pub(crate) struct LockEntry {
    pub(crate) name: String,
    pub(crate) about: &'static str,
    pub(crate) reader_writer: bool,
    pub(crate) custom: bool,
    pub(crate) size: usize,
    /// Creates the given number of locks.
    pub(crate) build: fn(usize) -> Arc<dyn Rig>,
}

impl LockEntry {
    pub(crate) fn new<L: Lock>(name: &str, about: &'static str) -> Self {
        Self {
            name: name.trim().to_owned(),
            about,
            reader_writer: L::READER_WRITER,
            custom: false,
            size: size_of::<L>(),
            build: rig::build::<L>,
        }
    }
}

pub(crate) fn built_in() -> Vec<LockEntry> {
    struct Entries(Vec<LockEntry>);

    impl LockVisitor for Entries {
        fn visit<L: Lock>(&mut self, name: &'static str, about: &'static str) {
            self.0.push(LockEntry::new::<L>(name, about));
        }
    }

    let mut entries = Entries(Vec::new());
    visit_locks(&mut entries);
    entries.0
}
