//! The built-in locks. A line in [`register`] gives a lock every workload and
//! every Criterion benchmark.

use std::time::Duration;

use biased_api::{flexible, read_biased};
use lock_api::{Condvar, RawCondvar, RawMutex, RawMutexTimed};
use queue_api::{clh, mcs};
use ticket_api::{InOrder, RawTicketLock};

use super::biased::{Asymmetric, Told};
use super::entry::{LockEntry, blueprint};
use super::{baselines, peers};
use crate::measure::lock::{Lock, NoLock};
use crate::measure::rig::Blueprint;

type Mutex<R> = lock_api::Mutex<R, ()>;
type RwLock<R> = lock_api::RwLock<R, ()>;
type FlexibleRw = flexible::RawRwLock<parking_lot::RawRwLock>;

/// The other names of `bounded`.
#[rustfmt::skip]
pub(crate) const TWINS: [&str; 4] = ["fairlock-bounded", "ticket-bounded", "mcs-bounded", "clh-bounded"];

/// Locks that no change to this project or to the user's can touch. The first
/// that a case has is its control.
#[rustfmt::skip]
pub(crate) const CONTROLS: [&str; 7] = [
    "parking_lot", "parking_lot-rw", "parking_lot-0.12", "parking_lot-0.12-rw", "std", "std-rw",
    NoLock::NAME,
];

/// The one name of a lock that has several.
pub(crate) fn canonical(name: &str) -> &str {
    if TWINS.contains(&name) {
        "bounded"
    } else {
        name
    }
}

#[rustfmt::skip]
fn register(r: &mut impl Register) {
    r.add("bounded", "barging, with a bound on waiting", sleeping::<bounded_api::RawCondvar>);
    r.add("fairlock", "round-robin bitmask lock", sleeping::<fairlock_api::RawCondvar>);
    r.add("ticket", "FIFO ticket lock", sleeping::<ticket_api::RawCondvar>);
    r.add("mcs", "FIFO MCS queue lock", sleeping::<mcs::RawCondvar>);
    r.add("clh", "FIFO CLH queue lock", sleeping::<clh::RawCondvar>);
    r.add("ticket-in-order", "ticket, in order at any cost", sleeping::<lock_support::RawCondvar<RawTicketLock<InOrder>>>);
    for twin in TWINS {
        r.add(twin, "the same lock as bounded", sleeping::<bounded_api::RawCondvar>);
    }
    r.add("fairlock-spin", "fairlock, never sleeping", mutex::<fairlock_api::spin::RawMutex>);
    r.add("ticket-spin", "ticket, never sleeping", mutex::<ticket_api::spin::RawMutex>);
    r.add("mcs-spin", "mcs, never sleeping", mutex::<mcs::spin::RawMutex>);
    r.add("clh-spin", "clh, never sleeping", mutex::<clh::spin::RawMutex>);

    r.add("biased", "finds its dominant thread by itself", sleeping::<biased_api::RawCondvar>);
    r.add("flexible", "fenced bias over mcs", blueprint::<Told<Mutex<flexible::RawMutex<mcs::RawMutex>>>>);
    r.add("asymmetric", "guests ask, and the owner grants", blueprint::<Asymmetric>);

    r.add("parking_lot", "parking_lot::Mutex", sleeping::<parking_lot::RawCondvar>);
    r.add("parking_lot-0.12", "0.12's Mutex, which unlocks fairly now and then", older_parking_lot);
    r.add("parking_lot-fair", "parking_lot::FairMutex", mutex::<parking_lot::RawFairMutex>);
    r.add("std", "std::sync::Mutex", standard);
    r.add("spin", "spin::mutex::SpinMutex", blueprint::<peers::SpinMutex>);
    r.add("spin-ticket", "spin::mutex::TicketMutex", blueprint::<peers::SpinTicket>);
    r.add("mcslock", "mcslock's raw spinning lock, reusing a node", blueprint::<peers::McsLock>);
    r.add("clhlock", "clhlock's raw spinning lock, reusing a node", blueprint::<peers::ClhLock>);

    r.add("tas", "test-and-set spinlock", blueprint::<baselines::TestAndSet>);
    r.add("ttas", "test-and-test-and-set spinlock", blueprint::<baselines::TestAndTestAndSet>);
    r.add("backoff", "spinlock with exponential back-off", blueprint::<baselines::Backoff>);

    r.add("bounded-rw", "starves neither side", blueprint::<RwLock<bounded_api::RawRwLock>>);
    r.add("biased-rw", "finds its dominant thread by itself", blueprint::<RwLock<biased_api::RawRwLock>>);
    r.add("read-biased", "readers share no cache line", blueprint::<RwLock<read_biased::RawRwLock>>);
    r.add("flexible-rw", "fenced bias over parking_lot-rw", blueprint::<Told<RwLock<FlexibleRw>>>);

    r.add("parking_lot-rw", "parking_lot::RwLock", blueprint::<RwLock<parking_lot::RawRwLock>>);
    r.add("parking_lot-0.12-rw", "0.12's RwLock", blueprint::<peers::RwLock012>);
    r.add("std-rw", "std::sync::RwLock", blueprint::<peers::StdRwLock>);
    r.add("sharded", "crossbeam's ShardedLock", blueprint::<peers::Sharded>);
}

fn mutex<R: RawMutex + Send + Sync + 'static>() -> Blueprint<Mutex<R>> {
    blueprint().with_guards()
}

/// The mutex that goes with the condition variable `C`.
fn sleeping<C>() -> Blueprint<Mutex<C::RawMutex>>
where
    C: RawCondvar + Send + Sync + 'static,
    C::RawMutex: RawMutexTimed<Duration = Duration> + Send + Sync + 'static,
{
    mutex().with_timeouts().with_condvar::<Condvar<C>>()
}

fn older_parking_lot() -> Blueprint<peers::Mutex012> {
    blueprint()
        .with_guards()
        .with_timeouts()
        .with_condvar::<parking_lot_012::Condvar>()
}

fn standard() -> Blueprint<peers::StdMutex> {
    blueprint()
        .with_guards()
        .with_condvar::<std::sync::Condvar>()
}

trait Register {
    /// The lock's loops are compiled only if `blueprint` is called.
    fn add<L: Lock>(
        &mut self,
        name: &'static str,
        about: &'static str,
        blueprint: impl Fn() -> Blueprint<L>,
    );
}

pub(crate) fn built_in() -> Vec<LockEntry> {
    struct Entries(Vec<LockEntry>);

    impl Register for Entries {
        fn add<L: Lock>(
            &mut self,
            name: &'static str,
            about: &'static str,
            blueprint: impl Fn() -> Blueprint<L>,
        ) {
            self.0.push(LockEntry::new(name, about, blueprint()));
        }
    }

    let mut entries = Entries(Vec::new());
    register(&mut entries);
    entries.0
}

/// Code that is generic over the lock, to be applied by [`visit_locks`].
pub trait LockVisitor {
    /// Receives one lock, with its name and a one-line description.
    fn visit<L: Lock>(&mut self, name: &'static str, about: &'static str);
}

/// Shows `visitor` the type of each built-in lock, for benchmarks that do their
/// own timing.
pub fn visit_locks(visitor: &mut impl LockVisitor) {
    struct Visits<'a, V>(&'a mut V);

    impl<V: LockVisitor> Register for Visits<'_, V> {
        fn add<L: Lock>(
            &mut self,
            name: &'static str,
            about: &'static str,
            _: impl Fn() -> Blueprint<L>,
        ) {
            self.0.visit::<L>(name, about);
        }
    }

    register(&mut Visits(visitor));
}
