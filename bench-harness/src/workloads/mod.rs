//! The built-in workloads, and how each is run unless the user says otherwise.

mod counters;
mod random;

use std::sync::Arc;
use std::time::Duration;

use crate::Workload;
use crate::locks::NoLock;
use crate::task::Program;

pub(crate) use counters::{Mix, Reads, Writes};

/// Creates a round's program for the given number of threads.
pub(crate) type Factory = Arc<dyn Fn(usize) -> Arc<dyn Program> + Send + Sync>;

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

pub(crate) fn built_in() -> Vec<WorkloadEntry> {
    let entry = WorkloadEntry::new;
    let writes = || single(|threads| Writes { threads });
    vec![
        WorkloadEntry {
            threads: Threads::Single,
            suits: Suits::Both,
            in_default_run: true,
            ..entry(
                "uncontended",
                "lock, increment, unlock",
                EVERY_FAMILY,
                writes(),
            )
        },
        WorkloadEntry {
            threads: Threads::Single,
            suits: Suits::RwLocks,
            ..entry(
                "uncontended-read",
                "lock for reading, read, unlock",
                RWLOCKS,
                single(|threads| Reads { threads }),
            )
        },
        WorkloadEntry {
            threads: Threads::UpToCpus,
            inside: BUSY_WORK,
            outside: BUSY_WORK,
            in_default_run: true,
            ..entry(
                "contended",
                "one busy lock, a CPU for each thread",
                EVERY_FAMILY,
                writes(),
            )
        },
        WorkloadEntry {
            threads: Threads::BeyondCpus,
            inside: BUSY_WORK,
            outside: BUSY_WORK,
            in_default_run: true,
            ..entry(
                "oversubscribed",
                "one busy lock, more threads than CPUs",
                SLEEPING,
                writes(),
            )
        },
        WorkloadEntry {
            threads: Threads::Fixed(8),
            inside: HOG_WORK,
            in_default_run: true,
            ..entry(
                "hogs",
                "long holds, and relocking at once",
                SLEEPING,
                writes(),
            )
        },
        WorkloadEntry {
            parameter: "% to own lock",
            in_default_run: true,
            ..entry(
                "dominance",
                "a lock for each thread, used mostly by that thread",
                BIASED,
                sweep(DOMINANCE, &[90.0, 100.0], |threads, own| {
                    Mix::lock_each(threads, own, 0.0)
                }),
            )
        },
        WorkloadEntry {
            parameter: "% to own lock",
            suits: Suits::RwLocks,
            ..entry(
                "dominance-rw",
                "dominance with 95% reads",
                RWLOCKS,
                sweep(DOMINANCE, &[], |threads, own| {
                    Mix::lock_each(threads, own, 95.0)
                }),
            )
        },
        WorkloadEntry {
            parameter: "% reads",
            suits: Suits::RwLocks,
            in_default_run: true,
            ..entry(
                "read-mostly",
                "one lock, read and written at random",
                RWLOCKS,
                sweep(READS, &[99.99], Mix::one_lock),
            )
        },
    ]
}

impl WorkloadEntry {
    fn new(
        name: &str,
        about: &'static str,
        shortlist: &'static [&'static str],
        points: Vec<Point>,
    ) -> Self {
        Self {
            name: name.trim().to_owned(),
            about,
            parameter: "",
            points,
            threads: Threads::Fixed(2),
            inside: Duration::ZERO,
            outside: Duration::ZERO,
            shortlist,
            suits: Suits::Mutexes,
            in_default_run: false,
        }
    }

    /// The labels of a sweep's points. Empty if this is no sweep.
    pub(crate) fn labels(&self) -> Vec<&str> {
        self.points
            .iter()
            .filter_map(|point| point.label.as_deref())
            .collect()
    }

    pub(crate) fn custom<W: Workload>(
        name: &str,
        create: impl Fn(usize) -> W + Send + Sync + 'static,
    ) -> Self {
        #[rustfmt::skip]
        const SHORTLIST: &[&str] = &[
            "parking_lot", "fairlock", "ticket", "mcs", "clh", "ticket-bounded", "biased", "std",
            "parking_lot-rw", "biased-rw", "read-biased",
        ];
        Self {
            threads: Threads::UpToCpus,
            suits: Suits::Both,
            in_default_run: true,
            ..Self::new(name, "custom workload", SHORTLIST, single(create))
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

fn single<W: Workload>(create: impl Fn(usize) -> W + Send + Sync + 'static) -> Vec<Point> {
    vec![Point::new(None, create)]
}

fn sweep<V, W>(values: &[V], headlines: &[V], create: fn(usize, V) -> W) -> Vec<Point>
where
    V: Copy + PartialEq + ToString + Send + Sync + 'static,
    W: Workload,
{
    let point = |&value: &V| Point {
        headline: headlines.contains(&value),
        ..Point::new(Some(value.to_string()), move |threads| {
            create(threads, value)
        })
    };
    values.iter().map(point).collect()
}
