//! The built-in locks. A line in [`visit_locks`] gives a lock every workload
//! and every Criterion benchmark.

use std::sync::Arc;

use biased_api::{flexible, read_biased};
use queue_api::{clh, mcs};

use super::biased::{Asymmetric, Told};
use super::{baselines, peers};
use crate::measure::lock::Lock;
use crate::measure::loops::{self, Rig};
use crate::workloads::inlined;

type Mutex<R> = lock_api::Mutex<R, ()>;
type RwLock<R> = lock_api::RwLock<R, ()>;
type FlexibleRw = flexible::RawRwLock<parking_lot::RawRwLock>;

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

    v.visit::<Mutex<fairlock_api::RawMutex>>("fairlock", "round-robin bitmask lock");
    v.visit::<Mutex<ticket_api::RawMutex>>("ticket", "FIFO ticket lock");
    v.visit::<Mutex<mcs::RawMutex>>("mcs", "FIFO MCS queue lock");
    v.visit::<Mutex<clh::RawMutex>>("clh", "FIFO CLH queue lock");
    v.visit::<Mutex<fairlock_api::bounded::RawMutex>>("fairlock-bounded", "fairlock, with barging");
    v.visit::<Mutex<ticket_api::bounded::RawMutex>>("ticket-bounded", "ticket, with barging");
    v.visit::<Mutex<mcs::bounded::RawMutex>>("mcs-bounded", "mcs, with barging");
    v.visit::<Mutex<clh::bounded::RawMutex>>("clh-bounded", "clh, with barging");
    v.visit::<Mutex<fairlock_api::spin::RawMutex>>("fairlock-spin", "fairlock, never sleeping");
    v.visit::<Mutex<ticket_api::spin::RawMutex>>("ticket-spin", "ticket, never sleeping");
    v.visit::<Mutex<mcs::spin::RawMutex>>("mcs-spin", "mcs, never sleeping");
    v.visit::<Mutex<clh::spin::RawMutex>>("clh-spin", "clh, never sleeping");

    v.visit::<Mutex<biased_api::RawMutex>>("biased", "finds its dominant thread by itself");
    v.visit::<Told<Mutex<flexible::RawMutex<mcs::RawMutex>>>>("flexible", "fenced bias over mcs");
    v.visit::<Asymmetric>("asymmetric", "guests ask, and the owner grants");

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

    v.visit::<RwLock<biased_api::RawRwLock>>("biased-rw", "finds its dominant thread by itself");
    v.visit::<RwLock<read_biased::RawRwLock>>("read-biased", "readers share no cache line");
    v.visit::<Told<RwLock<FlexibleRw>>>("flexible-rw", "fenced bias over parking_lot-rw");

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
            build: |locks| loops::build(locks, inlined::run::<L>),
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
