//! The built-in workloads, and how each is run unless the user says otherwise.

use std::sync::Arc;
use std::time::Duration;

use super::fibonacci::Fibonacci;
use super::group_by::GroupBy;
use super::mix::Mix;
use super::moving_owner::{Moves, MovingOwner};
use super::one_lock::{Reads, Writes};
use super::packets::Packets;
use super::router::Router;
use super::token_ring::TokenRing;
use crate::measure::lock::NoLock;
use crate::measure::program::Factory;
use crate::measure::workload::Workload;

/// A registered workload.
pub(crate) struct WorkloadEntry {
    pub(crate) name: String,
    pub(crate) about: &'static str,
    /// What a sweep varies. Empty for a workload with a single point.
    pub(crate) parameter: &'static str,
    pub(crate) points: Vec<Point>,
    pub(crate) threads: Threads,
    pub(crate) inside: Duration,
    pub(crate) outside: Duration,
    /// The built-in locks that run when none are named, baseline first.
    pub(crate) shortlist: &'static [&'static str],
    pub(crate) suits: Suits,
    pub(crate) in_default_run: bool,
}

pub(crate) struct Point {
    pub(crate) label: Option<String>,
    /// Whether the point is kept when the sweep is cut short.
    pub(crate) headline: bool,
    pub(crate) program: Factory,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Threads {
    /// One, whatever the user asks for.
    Single,
    Fixed(usize),
    /// From one up to the number of CPUs.
    UpToCpus,
    /// Several for each CPU.
    BeyondCpus,
}

/// The kind of lock that a workload is meant for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Suits {
    Mutexes,
    RwLocks,
    Both,
}

#[rustfmt::skip]
const EVERY_FAMILY: &[&str] = &[
    "parking_lot", "fairlock", "ticket", "mcs", "clh", "ticket-bounded", "biased",
    "parking_lot-fair", "std", "spin", "spin-ticket", "mcslock", "clhlock",
];
/// Leaves out the FIFO spinlocks, which take seconds just to drain their queue.
#[rustfmt::skip]
const SLEEPING: &[&str] = &[
    "parking_lot", "fairlock", "ticket", "mcs", "clh", "ticket-bounded", "parking_lot-fair", "std",
];
#[rustfmt::skip]
const MUTEXES_AND_RWLOCKS: &[&str] = &[
    "parking_lot", "fairlock", "ticket", "mcs", "clh", "ticket-bounded", "biased", "std",
    "parking_lot-rw", "biased-rw", "read-biased",
];
const BIASED: &[&str] = &["parking_lot", "biased", "flexible", "asymmetric"];
#[rustfmt::skip]
const OVERHEAD: &[&str] = &[
    NoLock::NAME, "parking_lot", "std", "ticket", "biased", "flexible", "asymmetric",
];
#[rustfmt::skip]
const RWLOCKS: &[&str] = &[
    "parking_lot-rw", "biased-rw", "read-biased", "flexible-rw", "std-rw", "sharded",
];

const BUSY_WORK: Duration = Duration::from_nanos(20);
const HOG_WORK: Duration = Duration::from_micros(100);
const DOMINANCE: &[f64] = &[50.0, 90.0, 99.0, 99.9, 99.99, 100.0];
const READS: &[f64] = &[50.0, 95.0, 99.0, 99.99, 100.0];
const LOCALITY: &[f64] = &[50.0, 90.0, 99.0, 99.99, 100.0];
const MOVES: &[Moves] = &[
    Moves::Every(Duration::from_millis(1)),
    Moves::Every(Duration::from_millis(10)),
    Moves::Unannounced,
];

pub(crate) fn built_in() -> Vec<WorkloadEntry> {
    use Suits::{Both, RwLocks};
    use Threads::{BeyondCpus, Fixed, Single, UpToCpus};

    let entry = WorkloadEntry::new;
    let writes = |threads| Writes { threads };
    vec![
        entry("uncontended", "lock, increment, unlock", EVERY_FAMILY)
            .program(writes)
            .threads(Single)
            .suits(Both)
            .by_default(),
        entry(
            "uncontended-read",
            "lock for reading, read, unlock",
            RWLOCKS,
        )
        .program(|threads| Reads { threads })
        .threads(Single)
        .suits(RwLocks),
        entry(
            "contended",
            "one busy lock, a CPU for each thread",
            EVERY_FAMILY,
        )
        .program(writes)
        .threads(UpToCpus)
        .work(BUSY_WORK, BUSY_WORK)
        .by_default(),
        entry(
            "oversubscribed",
            "one busy lock, more threads than CPUs",
            SLEEPING,
        )
        .program(writes)
        .threads(BeyondCpus)
        .work(BUSY_WORK, BUSY_WORK)
        .by_default(),
        entry("hogs", "long holds, and relocking at once", SLEEPING)
            .program(writes)
            .threads(Fixed(8))
            .work(HOG_WORK, Duration::ZERO)
            .by_default(),
        entry(
            "dominance",
            "a lock for each thread, used mostly by it",
            BIASED,
        )
        .sweep("% to own lock", DOMINANCE, |n, own| {
            Mix::lock_each(n, own, 0.0)
        })
        .headlines(&["90", "100"])
        .by_default(),
        entry("dominance-rw", "dominance with 95% reads", RWLOCKS)
            .sweep("% to own lock", DOMINANCE, |n, own| {
                Mix::lock_each(n, own, 95.0)
            })
            .suits(RwLocks),
        entry(
            "moving-owner",
            "threads move on to their neighbour's lock",
            BIASED,
        )
        .sweep("moves", MOVES, MovingOwner::new),
        entry(
            "read-mostly",
            "one lock, read and written at random",
            RWLOCKS,
        )
        .sweep("% reads", READS, Mix::one_lock)
        .headlines(&["99.99"])
        .suits(RwLocks)
        .by_default(),
        entry(
            "router",
            "a lookup table for each thread, 95% reads",
            RWLOCKS,
        )
        .sweep("% locality", LOCALITY, Router::new)
        .suits(RwLocks),
        entry(
            "packets",
            "flow records partitioned by source address",
            BIASED,
        )
        .program(Packets::new),
        entry("group-by", "sums in a hash table for each thread", BIASED).sweep(
            "% locality",
            LOCALITY,
            GroupBy::new,
        ),
        entry(
            "fibonacci",
            "one thread's overhead against no lock",
            OVERHEAD,
        )
        .sweep("n", &[1, 8, 13], |_, n| Fibonacci::new(n))
        .threads(Single),
        entry(
            "token-ring",
            "tokens passed through one run queue",
            EVERY_FAMILY,
        )
        .program(TokenRing::new)
        .threads(UpToCpus),
    ]
}

impl WorkloadEntry {
    pub(crate) fn custom<W: Workload>(
        name: &str,
        create: impl Fn(usize) -> W + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, "custom workload", MUTEXES_AND_RWLOCKS)
            .program(create)
            .threads(Threads::UpToCpus)
            .suits(Suits::Both)
            .by_default()
    }

    /// The labels of a sweep's points. Empty if this is no sweep.
    pub(crate) fn labels(&self) -> Vec<&str> {
        self.points
            .iter()
            .filter_map(|point| point.label.as_deref())
            .collect()
    }

    fn new(name: &str, about: &'static str, shortlist: &'static [&'static str]) -> Self {
        Self {
            name: name.trim().to_owned(),
            about,
            parameter: "",
            points: Vec::new(),
            threads: Threads::Fixed(2),
            inside: Duration::ZERO,
            outside: Duration::ZERO,
            shortlist,
            suits: Suits::Mutexes,
            in_default_run: false,
        }
    }

    fn program<W: Workload>(self, create: impl Fn(usize) -> W + Send + Sync + 'static) -> Self {
        let points = vec![Point::new(None, create)];
        Self { points, ..self }
    }

    fn sweep<V: Copy + ToString + Sync, W: Workload>(
        self,
        parameter: &'static str,
        values: &'static [V],
        create: fn(usize, V) -> W,
    ) -> Self {
        let point = |value: &'static V| {
            Point::new(Some(value.to_string()), move |threads| {
                create(threads, *value)
            })
        };
        let points = values.iter().map(point).collect();
        Self {
            parameter,
            points,
            ..self
        }
    }

    fn headlines(mut self, labels: &[&str]) -> Self {
        for point in &mut self.points {
            point.headline = point
                .label
                .as_deref()
                .is_some_and(|label| labels.contains(&label));
        }
        self
    }

    fn threads(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    fn work(self, inside: Duration, outside: Duration) -> Self {
        Self {
            inside,
            outside,
            ..self
        }
    }

    fn suits(self, suits: Suits) -> Self {
        Self { suits, ..self }
    }

    fn by_default(self) -> Self {
        Self {
            in_default_run: true,
            ..self
        }
    }
}

impl Point {
    fn new<W: Workload>(
        label: Option<String>,
        create: impl Fn(usize) -> W + Send + Sync + 'static,
    ) -> Self {
        Self {
            label,
            headline: true,
            program: Arc::new(move |threads| Arc::new(create(threads))),
        }
    }
}
