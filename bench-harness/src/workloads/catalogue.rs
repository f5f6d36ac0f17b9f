//! The built-in workloads.

use std::time::Duration;

use super::blamed::Blamed;
use super::entry::Suits::{Both, RwLocks};
use super::entry::Threads::{AroundCpus, BeyondCpus, Fixed, Single, UpToCpus};
use super::entry::{Bystanders, CUSTOM, WorkloadEntry};
use super::group_by::GroupBy;
use super::mix::Mix;
use super::one_lock::{Reads, Writes};
use super::packets::Packets;
use super::points::{self, percent};
use super::router::Router;
use super::token_ring::TokenRing;
use crate::measure::lock::NoLock;
use crate::measure::workload::Workload;

/// Locks that are there for comparison, and that the short default run leaves out.
#[rustfmt::skip]
pub(crate) const SIDE_SHOWS: &[&str] = &[
    "parking_lot-fair", "spin", "spin-ticket", "mcslock", "clhlock", "flexible", "flexible-rw",
    "asymmetric", "parking_lot-0.12", "parking_lot-0.12-rw",
];

#[rustfmt::skip]
const EVERY_FAMILY: &[&str] = &[
    "parking_lot", "fairlock", "ticket", "mcs", "clh", "bounded", "biased",
    "parking_lot-fair", "std", "spin", "spin-ticket", "mcslock", "clhlock",
];
/// Leaves out the FIFO spinlocks, which take seconds just to drain their queue.
#[rustfmt::skip]
const SLEEPING: &[&str] = &[
    "parking_lot", "fairlock", "ticket", "mcs", "clh", "bounded", "biased",
    "parking_lot-0.12", "parking_lot-fair", "std",
];
#[rustfmt::skip]
const WITH_CONDVARS: &[&str] = &[
    "parking_lot", "fairlock", "ticket", "mcs", "clh", "bounded", "biased",
    "parking_lot-0.12", "std",
];
#[rustfmt::skip]
const WITH_TIMEOUTS: &[&str] = &[
    "parking_lot", "fairlock", "ticket", "mcs", "clh", "bounded", "biased", "parking_lot-0.12",
];
#[rustfmt::skip]
const MUTEXES_AND_RWLOCKS: &[&str] = &[
    "parking_lot", "fairlock", "ticket", "mcs", "clh", "bounded", "biased", "std",
    "parking_lot-rw", "biased-rw", "read-biased",
];
const BIASED: &[&str] = &["parking_lot", "biased", "flexible", "asymmetric"];
#[rustfmt::skip]
const OVERHEAD: &[&str] = &[
    NoLock::NAME, "parking_lot", "std", "ticket", "biased", "flexible", "asymmetric",
];
#[rustfmt::skip]
const RWLOCKS: &[&str] = &[
    "parking_lot-rw", "bounded-rw", "biased-rw", "read-biased", "flexible-rw", "parking_lot-0.12-rw",
    "std-rw", "sharded",
];

const SHORT: Duration = Duration::from_nanos(20);
/// The work inside grows, and then the work outside.
#[rustfmt::skip]
const WORK: &[&str] = &[
    "0/0", "200ns/0", "2us/0", "20us/0", "100us/0", "200ns/200ns", "200ns/2us", "200ns/10us",
];
const DOMINANCE: &[&str] = &["50", "90", "99", "99.9", "99.99", "100"];
const READS: &[&str] = &["50", "95", "99", "99.99", "100"];
const LOCALITY: &[&str] = &["50", "90", "99", "99.99", "100"];

#[rustfmt::skip]
pub(crate) fn built_in() -> Vec<WorkloadEntry> {
    let entry = WorkloadEntry::new;
    let writes = |threads| Writes { threads };
    vec![
        entry("uncontended", "lock, increment, unlock", EVERY_FAMILY)
            .program(writes)
            .threads(Single)
            .suits(Both)
            .by_default(),
        entry("uncontended-read", "lock for reading, read, unlock", RWLOCKS)
            .program(|threads| Reads { threads })
            .threads(Single)
            .suits(RwLocks),
        entry("contended", "one busy lock, a CPU for each thread", EVERY_FAMILY)
            .program(writes)
            .threads(UpToCpus)
            .work(SHORT, SHORT)
            .by_default(),
        entry("oversubscribed", "one busy lock, more threads than CPUs", SLEEPING)
            .program(writes)
            .threads(BeyondCpus)
            .work(SHORT, SHORT)
            .by_default(),
        entry("hogs", "long holds, and relocking at once", SLEEPING)
            .program(writes)
            .threads(Fixed(8))
            .work(Duration::from_micros(100), Duration::ZERO)
            .by_default(),
        entry("occasional", "a few holds each millisecond, beside busy threads", SLEEPING)
            .sweep("holds/inside", &["1/200ns", "10/200ns", "1/50us", "10/50us"], points::occasional)
            .headlines(&["10/200ns"])
            .threads(Fixed(7))
            .never_alone()
            // A 99th percentile needs a hundred visits.
            .lasting(Duration::from_millis(120))
            .by_default(),
        entry("busy", "one busy lock, with any work inside and outside", SLEEPING)
            .sweep("inside/outside", WORK, points::busy)
            .threads(AroundCpus),
        entry("busy-compute", "busy, beside a thread for each CPU that only computes", SLEEPING)
            .sweep("inside/outside", &["20ns/20ns", "2us/2us"], points::busy)
            .threads(AroundCpus)
            .bystanders(Bystanders::OnEachCpu),
        entry("busy-timed", "busy, by calls with a timeout of a second", WITH_TIMEOUTS)
            .sweep("inside/outside", &["20ns/20ns", "2us/200ns"], points::busy_timed)
            .threads(AroundCpus),
        entry("sleeping", "holds that sleep, as for I/O", SLEEPING)
            .sweep("hold", &["200us", "2ms"], points::sleeping)
            .threads(Fixed(4))
            .lasting(Duration::from_millis(100)),
        entry("herd", "serving many threads that queued behind one hold", WITH_CONDVARS)
            .sweep("waiters", &["1000"], points::herd)
            .threads(Single),
        entry("blocked", "uncontended, while threads are blocked on other locks", WITH_CONDVARS)
            .sweep("threads blocked", &["0", "1000"], points::blocked)
            .threads(Single),
        #[cfg(target_os = "linux")]
        entry("nice", "a thread at nice 19 on a busy CPU takes the lock too", SLEEPING)
            .sweep("inside/outside", &["300us/0"], points::nice)
            .never_alone()
            .bystanders(Bystanders::BesideTheFirst)
            .lasting(Duration::from_millis(300)),
        entry("nested", "threads that share several locks", SLEEPING)
            .sweep("pattern", &["transfer", "either", "hand-over-hand"], points::nested)
            .threads(AroundCpus)
            .work(SHORT, SHORT),
        entry("condvar", "threads that wait on condition variables", WITH_CONDVARS)
            .sweep("pattern", &["queue", "barrier"], points::condvar)
            .threads(AroundCpus)
            .never_alone()
            .work(SHORT, SHORT),
        entry("pool", "jobs return a connection and ask again; a visitor asks too", WITH_CONDVARS)
            .sweep("query", &["200us", "2ms"], points::pool)
            .threads(Fixed(9))
            .never_alone()
            .lasting(Duration::from_millis(200)),
        entry("dominance", "a lock for each thread, used mostly by it", BIASED)
            .sweep("% to own lock", DOMINANCE, |own| percent(own, |n, own| Mix::lock_each(n, own, 0.0)))
            .headlines(&["90", "100"])
            .by_default(),
        entry("dominance-rw", "dominance with 95% reads", RWLOCKS)
            .sweep("% to own lock", DOMINANCE, |own| percent(own, |n, own| Mix::lock_each(n, own, 95.0)))
            .suits(RwLocks),
        entry("moving-owner", "threads move on to their neighbour's lock", BIASED)
            .sweep("moves", &["1ms", "10ms", "wrong-bias"], points::moving_owner),
        entry("read-mostly", "one lock, read and written at random", RWLOCKS)
            .sweep("% reads", READS, |reads| percent(reads, Mix::one_lock))
            .headlines(&["99.99"])
            .suits(RwLocks)
            .by_default(),
        entry("writer", "one writer among busy readers", RWLOCKS)
            .sweep("hold/sleep", &["20us/0", "100us/0", "100us/1ms", "2ms/1ms"], points::writer)
            .threads(Fixed(17))
            .never_alone()
            .work(SHORT, SHORT)
            .lasting(Duration::from_millis(200))
            .suits(RwLocks),
        entry("router", "a lookup table for each thread, 95% reads", RWLOCKS)
            .sweep("% locality", LOCALITY, |locality| percent(locality, Router::new))
            .suits(RwLocks),
        entry("packets", "flow records partitioned by source address", BIASED)
            .program(Packets::new),
        entry("group-by", "sums in a hash table for each thread", BIASED)
            .sweep("% locality", LOCALITY, |locality| percent(locality, GroupBy::new)),
        entry("fibonacci", "one thread's overhead against no lock", OVERHEAD)
            .sweep("n", &["1", "8", "13"], points::fibonacci)
            .threads(Single),
        entry("token-ring", "tokens passed through one run queue", EVERY_FAMILY)
            .program(TokenRing::new)
            .threads(UpToCpus),
    ]
}

pub(crate) fn custom<W: Workload>(
    name: &str,
    create: impl Fn(usize) -> W + Send + Sync + 'static,
) -> WorkloadEntry {
    let culprit = name.trim().into();
    WorkloadEntry::new(name, CUSTOM, MUTEXES_AND_RWLOCKS)
        .program(move |threads| Blamed::new(&culprit, || create(threads)))
        .threads(UpToCpus)
        .suits(Both)
        .by_default()
}
